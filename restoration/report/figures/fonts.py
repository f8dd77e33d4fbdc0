"""The fonts that a figure's texts need. Noto Sans comes through pip, for twenty scripts and for CJK."""

import base64
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import manimgx_fonts
import manimgx_fonts_cjk
import typst
import uharfbuzz

from restoration.errors import InputError

_OUR_FOLDERS = (*manimgx_fonts.__path__, *manimgx_fonts_cjk.__path__)
_MAIN = "Noto Sans"
_PICTOGRAPHS = ("Noto Sans Symbols", "Noto Emoji")
# Han characters have regional forms. Only the letters beside them can tell which are meant.
_CJK_BY_LETTERS = {"HIRAGANA": "JP", "KATAKANA": "JP", "HANGUL": "KR", "BOPOMOFO": "TC"}
_USUAL_CJK = "SC"
_BOXES = "lastresort"  # a font of macOS that has a box for every character


class Font(NamedTuple):
    family: str
    path: str
    number: int  # in a collection


class Choice(NamedTuple):
    fonts: list[Font]  # each character is drawn in the first that has it
    missing: str  # the characters that none has

    @property
    def missing_names(self) -> str:
        """For a message, which may be read where the characters cannot be shown either."""
        names = [f"U+{ord(each):04X} {unicodedata.name(each, '')}".strip() for each in self.missing]
        return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")

    def for_typst(self) -> typst.Fonts:
        return _listing([font.path for font in self.fonts])


def choose_fonts(text: str, *, given: Sequence[Path] = (), system: bool = True) -> Choice:
    """The fonts for all of `text`: the `given` files, then ours, and then, if allowed, the `system`'s."""
    wanted, chosen = {ord(each) for each in text if _has_glyph(each)}, []
    for font in _candidates(text, given, system):
        if covered := wanted.intersection(_face(font).unicodes):
            chosen.append(font)
            wanted -= covered
        if not wanted:
            break
    return Choice(chosen, "".join(map(chr, sorted(wanted))))


def web_font(font: Font, text: str) -> str:
    """The part of a font that `text` needs, in base 64."""
    subset = uharfbuzz.SubsetInput()
    subset.unicode_set.update({ord(each) for each in text})
    return base64.b64encode(uharfbuzz.subset(_face(font), subset).blob.data).decode()


def _has_glyph(character: str) -> bool:
    """Joiners, marks of direction and variation selectors only act on their neighbours."""
    is_selector = "VARIATION SELECTOR" in unicodedata.name(character, "")
    return not is_selector and unicodedata.category(character) not in ("Cc", "Cf")


def _candidates(text: str, given: Sequence[Path], system: bool) -> Iterator[Font]:
    for path in given:
        beside = _listing([str(path.resolve())]).fonts() if path.is_file() else []
        if not (fonts := _upright(x for x in beside if x.path and path.samefile(x.path))):
            raise InputError(f"{path} is not a font file; give a .ttf, .otf or .ttc with --font.")
        yield from fonts
    letters = {unicodedata.name(each, "").partition(" ")[0] for each in text}
    region = next((region for kind, region in _CJK_BY_LETTERS.items() if kind in letters), _USUAL_CJK)
    ours = [font for font in _our_fonts() if "CJK" not in font.family or font.family.endswith(region)]
    yield from sorted(ours, key=lambda font: (font.family != _MAIN, font.family in _PICTOGRAPHS))
    if system:  # listing them is slow, and seldom needed
        fonts = _upright(typst.Fonts(include_embedded_fonts=False).fonts())
        yield from (font for font in fonts if _BOXES not in font.family.lower().replace(" ", ""))


@cache
def _our_fonts() -> list[Font]:
    return _upright(_listing(_OUR_FOLDERS).fonts())


def _listing(paths: Sequence[str]) -> typst.Fonts:
    """Of the files' own folders too, since Typst takes only those."""
    folders = dict.fromkeys(str(Path(path).parent) if Path(path).is_file() else path for path in paths)
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=list(folders))


def _upright(fonts: Iterable[typst.FontInfo]) -> list[Font]:
    """The most regular font of each family, in the order of their names."""
    found: dict[str, Font] = {}
    for each in sorted(fonts, key=lambda x: (x.family, x.style != "normal", abs(x.weight - 400))):
        if each.path:
            found.setdefault(each.family, Font(each.family, each.path, each.index))
    return list(found.values())


def _face(font: Font) -> uharfbuzz.Face:
    return uharfbuzz.Face(uharfbuzz.Blob.from_file_path(font.path), font.number)
