"""Text files as people and their editors save them."""

import codecs
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from restoration.errors import InputError, InputWarning

_LARGEST = 2**24  # bytes
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str) -> str:
    """The text of a file in UTF-8, UTF-16 or the Western Windows code page, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"The {what} {path} cannot be read ({error.strerror}); check the path.") from None
    if len(data) > _LARGEST:
        raise InputError(
            f"The {what} {path} is larger than the limit of {_LARGEST // 2**20} MB; check that it is "
            "the right file, or split it."
        )
    try:
        text = _decode(data, path, what)
    except UnicodeError:
        text = "\0"
    text = text.rstrip("\x1a")  # the end-of-file mark of old Windows tools
    if "\0" in text:
        raise InputError(f"The {what} {path} is not a text file in a known encoding; save it as UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path, what: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return _strictly(data, encoding, f"The {what} {path}")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    lenient = data.decode("utf-8", "replace")
    strays = lenient.count("\ufffd") - data.count("\ufffd".encode())
    if len(re.findall("[^\0-\x7f\ufffd]", lenient)) >= strays and b"\0" not in data:
        return _strictly(data, "utf-8", f"The {what} {path}")  # in a code page, few pairs of bytes are UTF-8
    text = data.decode("cp1252")
    if "\0" not in text:
        word = re.findall(r"\w*[^\0-\x7f]\w*", text)[0]
        warnings.warn(
            f"{path} is not UTF-8 and is read as Windows-1252; if '{word}' is wrong, save it as UTF-8.",
            InputWarning,
            stacklevel=1,
        )
    return text


def _strictly(data: bytes, encoding: str, subject: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(re.split(r"\r\n?|\n", data[: error.start].decode(encoding, "replace")))
        raise InputError(
            f"{subject} is in {encoding.upper()}, but line {line} holds a byte that is not "
            f"({data[error.start]:#04x}); type that character again, and save the file as UTF-8."
        ) from None


def read_toml(path: Path, what: str) -> dict[str, Any]:
    text = read_text(path, what)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(f"The {what} {path} is not valid TOML: {error}; {_remedy(line)}.") from None


def _remedy(line: str) -> str:
    if "\\" in line:
        return "write a Windows path between single quotes, or with forward slashes"
    if re.search("[“”‘’„]", line):
        return "use straight quotes in place of curly ones"
    if re.search("[\u00a0\u200b\u202f]", line):
        return "replace the no-break or invisible space on that line with a plain one"
    if re.search(r"=\s*\d+,\d+\s*(#|$)", line):
        return "write a decimal point in place of the comma, or a list between [ and ]"
    return "write key = value, with text between quotes and true and false in lower case"
