"""The credit and the statements of rights in a scan's XMP, IPTC, Exif and Photoshop data."""

import struct
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from restoration.scans.embedded import photoshop, xmp
from restoration.scans.metadata import Tag, Tags

_DC, _CC = "http://purl.org/dc/elements/1.1/", "http://creativecommons.org/ns#"
_PHOTOSHOP, _RIGHTS = "http://ns.adobe.com/photoshop/1.0/", "http://ns.adobe.com/xap/1.0/rights/"
_IPTC_BYLINE, _IPTC_CREDIT, _IPTC_COPYRIGHT = 80, 110, 116  # datasets of record 2
_WINDOWS_AUTHOR = 40093


class Credits(NamedTuple):
    credit: tuple[str, ...]  # the credit line, and who made the image
    rights: tuple[str, ...]  # copyright notices, terms of use and addresses of licences


def read_credits(tags: Tags) -> Credits:
    """From a scan's `tags`. Of a field's copies XMP's counts, then IPTC's: the older may be cut short."""
    packet, addresses = xmp.Packet(), []
    with suppress(ValueError):  # the scan's reader has warned of that
        packet = xmp.Packet(tags.get(Tag.XMP, b""))
    with suppress(ValueError, struct.error):
        resources = dict(photoshop.resources(tags.get(Tag.PHOTOSHOP, b"")))
        addresses = _decoded([resources.get(photoshop.COPYRIGHT_URL, b"")])

    def iptc(number: int) -> list[str]:
        return _decoded(photoshop.iptc_values(tags.get(Tag.IPTC, b""), 2, number))

    def tiff(tag: Tag) -> list[str]:
        return _decoded(tags.get(tag, b"").split(b"\0"))

    author = tags.get(_WINDOWS_AUTHOR, b"").decode("utf-16-le", "replace").strip("\0 ")
    credit = [
        *(packet.values(_PHOTOSHOP, "Credit") or iptc(_IPTC_CREDIT)),
        *(packet.values(_DC, "creator") or iptc(_IPTC_BYLINE) or tiff(Tag.ARTIST) or [author]),
        *packet.values(_CC, "attributionName"),
    ]
    rights = [
        *(packet.values(_DC, "rights") or iptc(_IPTC_COPYRIGHT) or tiff(Tag.COPYRIGHT)),
        *packet.values(_RIGHTS, "UsageTerms"),
        *(packet.values(_RIGHTS, "WebStatement") or addresses),
        *packet.values(_CC, "license"),
    ]
    return Credits(*(tuple(dict.fromkeys(filter(None, texts))) for texts in (credit, rights)))


def _decoded(values: Iterable[bytes]) -> list[str]:
    """Those that are not empty. These formats seldom state their encoding."""
    texts = []
    for value in values:
        try:
            text = value.decode()
        except UnicodeDecodeError:
            text = value.decode("cp1252", "replace")
        texts.append(text.strip("\0 \r\n"))
    return list(filter(None, texts))
