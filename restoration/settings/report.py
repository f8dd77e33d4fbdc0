"""Settings of the report. None of them changes a pixel of the result."""

import re
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from pydantic import Field, field_validator

from restoration.settings.section import Section

_DETAIL = re.compile(r"(?:(.*)=)?\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*", re.DOTALL)
_VERSION = r"(?:[1-4]\.0|2\.[15])"
_CREATIVE_COMMONS = re.compile(
    rf"https?://(?:www\.)?creativecommons\.org/(publicdomain/(?:zero|mark)/1\.0|licenses/by(?:-nc)?(?:-sa|-nd)?"
    rf"/{_VERSION}(?:/(?:[a-z]{{2}}|igo|scotland))?)(?:/(?:(?:deed|legalcode)(?:\.[\w-]+)?)?)?(?:[?#]\S*)?",
    re.IGNORECASE,
)
_RIGHTS_STATEMENT = re.compile(
    r"https?://(?:www\.)?rightsstatements\.org/(?:vocab|page)/"
    r"(InC(?:-OW-EU|-EDU|-NC|-RUU)?|NoC-(?:CR|NC|OKLR|US)|CNE|UND|NKC)/1\.0/?(?:[?#]\S*)?"
)
_LIKE_A_LICENCE = re.compile(r"(?:https?://)?(?:www\.)?(?:creativecommons|rightsstatements)\.org\S*")


def licence_uri(text: str) -> str | None:
    """The URI that IIIF's `rights` takes, if the whole text is the address of such a licence or statement.

    People copy the https address of its page, often of a translation, which is not that URI.
    """
    if match := _CREATIVE_COMMONS.fullmatch(text.strip()):
        return f"http://creativecommons.org/{match[1].lower()}/"
    match = _RIGHTS_STATEMENT.fullmatch(text.strip())
    return f"http://rightsstatements.org/vocab/{match[1]}/1.0/" if match else None


class NamedRegion(NamedTuple):
    """A rectangle in stored pixels, as `--region` takes it."""

    name: str
    x: int
    y: int
    width: int
    height: int


class ReportSettings(Section):
    title: str | None = Field(None, description="Title of the painting. The scan's name when not given.")
    artist: str | None = Field(None, description="Artist, as the report is to name them.")
    inventory: str | None = Field(None, description="Inventory number.")
    credit: str | None = Field(None, description="Credit line of the scan. Read from it when not given.")
    rights: str | None = Field(
        None,
        description="Licence URL or copyright notice of the scan. Read from it when not given.",
    )
    details: tuple[str, ...] = Field(
        (), description="Regions to show in the report, as NAME=X,Y,W,H; separate several with semicolons."
    )
    iiif: str | None = Field(
        None,
        description="Also write IIIF 3, for the report's or batch's folder served at this URL.",
    )

    @field_validator("title", "artist", "inventory", "credit", "rights", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @field_validator("details", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise ValueError('give a list of regions, such as ["Left eye=1200,800,400,300"]')
        # Only a semicolon after a rectangle separates, so that a name may hold one.
        parts = [part for item in items for part in re.sub(r"(,\s*\d+\s*);", "\\1\0", item).split("\0")]
        return [part.strip() for part in parts if part.strip()]

    @field_validator("details")
    @classmethod
    def _check_details(cls, details: tuple[str, ...]) -> tuple[str, ...]:
        for detail in details:
            _parse(detail)
        return details

    @field_validator("rights")
    @classmethod
    def _check_licence(cls, rights: str | None) -> str | None:
        parts = [part.strip() for part in (rights or "").split(";")]
        if any(_LIKE_A_LICENCE.fullmatch(part) and not licence_uri(part) for part in parts):
            raise ValueError(
                "give a licence's whole address, such as https://creativecommons.org/licenses/by/4.0/"
            )
        return rights

    @field_validator("iiif")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url.strip())
        if parts.scheme not in ("http", "https") or not parts.netloc or parts.query or parts.fragment:
            raise ValueError("give the report folder's web address, such as https://example.org/panel/report")
        return quote(url.strip().rstrip("/"), safe="%/:@[]~+,=")

    def named_regions(self) -> list[NamedRegion]:
        return [_parse(detail) for detail in self.details]


def _parse(detail: str) -> NamedRegion:
    match = _DETAIL.fullmatch(detail)
    if not match or int(match[4]) == 0 or int(match[5]) == 0:
        raise ValueError(f"{detail!r} is not a region; write NAME=X,Y,W,H, such as Left eye=1200,800,400,300")
    return NamedRegion((match[1] or "").strip() or "Detail", *map(int, match.groups()[1:]))
