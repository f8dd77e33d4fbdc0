"""Turns the metadata of any format into the TIFF tags of a result, and names what has no place there."""

import json
import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from io import BytesIO
from xml.etree import ElementTree

from tifffile import TIFF

from restoration.scans.embedded import directories, photoshop, xmp
from restoration.scans.embedded.directories import Entry, TiffStructure
from restoration.scans.metadata import INCH, NO_UNIT, TEXT_TAGS, WINDOWS_TAGS, Resolution, Tag, Tags
from restoration.scans.scan import Scan

EXIF_PREFIX = b"Exif\0\0"
_RESOLUTION_TAGS = (Tag.X_RESOLUTION, Tag.Y_RESOLUTION, Tag.RESOLUTION_UNIT)
_SGI_LAYOUT, _PROFILE, _PRINT_HINTS, _IMAGEJ_SIZES, _PADDING = range(32995, 32999), 34675, 50341, 50838, 59932
# Tags that say how the source is stored, or that its reader has dealt with. That is nearly all of TIFF 6.0.
_STORAGE_TAGS = frozenset(
    {*range(Tag.XMP), *_SGI_LAYOUT, _PROFILE, Tag.PHOTOSHOP_LAYERS, _PRINT_HINTS, _IMAGEJ_SIZES, _PADDING}
    - {*TEXT_TAGS, *_RESOLUTION_TAGS, Tag.ORIENTATION}
)
# Of the Exif directory: the source's compression, size, interoperability pointer, unique id and padding.
_EXIF_STORAGE_TAGS = frozenset({37121, 37122, 40962, 40963, 40965, 42016, _PADDING, 59933})
_MAKER_NOTE, _USER_COMMENT = 37500, 37510  # a maker note holds offsets into its own file, and cannot move
_CAMERA_TAGS = {33434, 33437, 37386}  # exposure time, f-number and focal length
_PLAIN_NAMES = {34853: "GPS data", 52545: "content credentials"}
_KEYWORDS = {
    **dict.fromkeys(("title", "document", "documentname"), Tag.DOCUMENT_NAME),
    **dict.fromkeys(("description", "imagedescription", "comment"), Tag.DESCRIPTION),
    **dict.fromkeys(("author", "authors", "artist", "creator", "photographer"), Tag.ARTIST),
    **dict.fromkeys(("copyright", "rights", "license", "licence"), Tag.COPYRIGHT),
    "make": Tag.MAKE,
    "model": Tag.MODEL,
}
# ImageMagick repeats the source's tags and its own bookkeeping as texts, under prefixes.
_TAG_PREFIX, _BOOKKEEPING = (
    re.compile("^(exif|tiff):"),
    re.compile("software$|(exif|tiff|date|png|jpeg|icc):"),
)
_ENCODER_COMMENT = re.compile(rb"CREATOR: gd-jpeg|Created (by OpenJPEG|with GIMP)|Kakadu-v|Kdu-|Lavc\d")
_LONGEST_LABELLED = 4096  # bytes of a text with an unknown keyword that still goes into the description
_EXTENDED_XMP = ("http://ns.adobe.com/xmp/note/", "HasExtendedXMP")
_LONGEST_BAND_NAME = 60  # characters
_DAMAGE = (ValueError, IndexError, RecursionError, struct.error, zlib.error, ElementTree.ParseError)


@dataclass
class Metadata:
    """Collects what a reader finds. Where two places disagree, the one that is added first wins.

    Damaged metadata does not spoil the pixels, so it raises nothing and is listed in `dropped`.
    """

    tags: Tags = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)
    resolutions: list[Resolution | None] = field(default_factory=list)  # of the container and of Exif
    orientation: int | None = None
    bands: list[str] = field(default_factory=list)  # names of the channels
    _exif: dict[int, Entry] = field(default_factory=dict)
    _resources: dict[int, bytes] = field(default_factory=dict)
    _packets: list[bytes] = field(default_factory=list)
    _repeated_resolutions: list[Resolution | None] = field(default_factory=list)  # of Photoshop and XMP

    def add_exif(self, block: bytes) -> None:
        with self.unless_damaged("Exif data"):
            structure = TiffStructure.of(BytesIO(block.removeprefix(EXIF_PREFIX)))
            self.add_directory(structure, structure.first)

    def add_directory(
        self, structure: TiffStructure, offset: int, *, skipped: frozenset[int] = frozenset()
    ) -> None:
        """The tags of a TIFF page, or of the first directory of an Exif block."""
        entries = self._whole(structure.directory(offset, _STORAGE_TAGS | skipped))
        numbers = {code: entries[code].numbers.tolist() for code in _RESOLUTION_TAGS if code in entries}
        x, y, unit = (numbers.get(code, ()) for code in _RESOLUTION_TAGS)
        self.resolutions.append(Resolution.parse(x, y, unit[0] if unit else INCH) if len(x) == 2 else None)
        for code, entry in entries.items():
            if code in TEXT_TAGS:
                self.add_tag(code, entry.stored)
            elif code in WINDOWS_TAGS:
                self.tags.setdefault(code, entry.stored)
            elif code == Tag.ORIENTATION and entry.count:
                self._add_orientation(int(entry.numbers[0]))
            elif code == Tag.XMP:
                self.add_xmp(entry.stored)
            elif code == Tag.IPTC:
                self.add_iptc(entry.stored)
            elif code == Tag.PHOTOSHOP:
                self.add_photoshop(entry.stored)
            elif code == Tag.EXIF:
                with self.unless_damaged("Exif data"):
                    self._add_exposure(structure.directory(int(entry.numbers[0]), _EXIF_STORAGE_TAGS))
            elif code not in _RESOLUTION_TAGS:
                self.dropped.append(_tag_name(code))

    def add_xmp(self, packet: bytes) -> None:
        if packet.strip(b"\0 \n"):
            self._packets.append(packet)

    def add_iptc(self, block: bytes) -> None:
        if block.startswith(photoshop.SIGNATURE):  # ImageMagick wraps it as a JPEG does
            self.add_photoshop(block)
            return
        if not block.strip(b"\0"):
            return
        kept = photoshop.iptc_datasets(self.tags.setdefault(Tag.IPTC, block))
        fields, others = {each[:3] for each in kept}, photoshop.iptc_datasets(block)
        if new := [each for each in others if each[:3] not in fields]:
            self.tags[Tag.IPTC] = b"".join(sorted(kept + new, key=lambda each: each[:3]))
        if differing := set(others) - {*kept, *new}:
            self.dropped += sorted(f"a second value of IPTC {each[1]}:{each[2]}" for each in differing)

    def add_photoshop(self, block: bytes) -> None:
        """The other resources are previews and settings of the editor."""
        nested = {photoshop.IPTC: self.add_iptc, photoshop.XMP: self.add_xmp, photoshop.EXIF: self.add_exif}
        with self.unless_damaged("Photoshop resources"):
            for number, content in photoshop.resources(block):
                if number in nested:
                    nested[number](content)
                elif number == photoshop.RESOLUTION:
                    self._repeated_resolutions.append(photoshop.resolution(content))
                elif number in photoshop.CREDITS and content.strip(b"\0"):
                    self._resources.setdefault(number, content)
                elif number in photoshop.PATHS:
                    self.dropped.append("Photoshop paths")

    def add_tag(self, code: int, text: bytes) -> None:
        """A text tag holds every distinct text that is added to it."""
        known, text = self.tags.get(code, b""), text.rstrip(b"\0")
        if text.strip(b"\0 ") and text.strip() not in known:
            is_prose = code in (Tag.DESCRIPTION, Tag.ARTIST, Tag.COPYRIGHT, Tag.DOCUMENT_NAME)
            separator = b"\n" if code == Tag.DESCRIPTION else b"; "
            joined = known.replace(b"\0", separator) + separator + text.replace(b"\0", separator)
            self.tags[int(code)] = joined if known and is_prose else known or text

    def add_text(self, keyword: str, text: bytes) -> None:
        """A PNG text or a Zarr attribute. One that no tag stands for becomes a line of the description."""
        if code := _KEYWORDS.get(_TAG_PREFIX.sub("", keyword.lower())):
            self.add_tag(code, text)
        elif len(text) > _LONGEST_LABELLED:
            self.dropped.append(f"the long text {json.dumps(keyword, ensure_ascii=False)}")
        elif text.strip() and not _BOOKKEEPING.match(keyword.lower()):
            self.add_tag(Tag.DESCRIPTION, f"{keyword}: ".encode(errors="replace") + text)

    def add_comment(self, text: bytes) -> None:
        if not _ENCODER_COMMENT.match(text):
            self.add_tag(Tag.DESCRIPTION, text)

    def add_ome(self, document: str | bytes) -> None:
        """The description, rights, experimenters and channel names in OME-XML."""
        with self.unless_damaged("OME-XML"):
            root = ElementTree.fromstring(document)
            self.add_tag(Tag.DESCRIPTION, root.findtext("{*}Image/{*}Description", "").encode())
            if images := root.findall("{*}Image/{*}Pixels"):
                channels = max(images, key=lambda image: len(image.findall("{*}Channel"))).iterfind(
                    "{*}Channel"
                )
                self.add_bands(channel.get("Name") for channel in channels)
            for right in root.iterfind("{*}Rights/*"):
                self.add_tag(Tag.COPYRIGHT, (right.text or "").encode())
            for person in root.iterfind("{*}Experimenter"):
                name = " ".join(filter(None, map(person.get, ("FirstName", "MiddleName", "LastName"))))
                self.add_tag(Tag.ARTIST, ", ".join(filter(None, (name, person.get("Institution")))).encode())
            if root.find("{*}StructuredAnnotations/*") is not None:
                self.dropped.append("OME-XML annotations")

    def add_bands(self, names: Iterable[object]) -> None:
        if not any(self.bands):
            self.bands = [" ".join(str(name or "").split())[:_LONGEST_BAND_NAME] for name in names]

    @contextmanager
    def unless_damaged(self, what: str) -> Iterator[None]:
        try:
            yield
        except _DAMAGE:
            self.dropped.append(f"damaged {what}")

    def describe(self, scan: Scan) -> Scan:
        """`scan` with the tags, orientation and resolution that were collected."""
        warnings = []
        if not self._merge_xmp():
            warnings.append(f"The XMP of {scan.path.name} is malformed, and is copied without being read.")
        if self._exif:
            self.tags[Tag.EXIF] = directories.as_block(self._exif)
        if self._resources:
            self.tags[Tag.PHOTOSHOP] = photoshop.packed(self._resources)
        return replace(
            scan,
            orientation=self.orientation or 1,
            resolution=self._resolution(),
            tags={int(code): value for code, value in self.tags.items()},
            bands=tuple(self.bands) if any(self.bands) and len(self.bands) == scan.channels else (),
            dropped=tuple(dict.fromkeys(self.dropped)),
            is_from_camera=not _CAMERA_TAGS.isdisjoint(self._exif),
            warnings=(*scan.warnings, *warnings),
        )

    def _whole(self, entries: dict[int, Entry | None]) -> dict[int, Entry]:
        self.dropped += [f"damaged {_tag_name(code)}" for code, entry in entries.items() if entry is None]
        return {code: entry for code, entry in entries.items() if entry is not None}

    def _add_orientation(self, value: int) -> None:
        self.orientation = self.orientation or (value if 1 <= value <= 8 else None)

    def _add_exposure(self, entries: dict[int, Entry | None]) -> None:
        """The Exif directory proper, which also holds the names of the owner and the photographer."""
        for code, entry in self._whole(entries).items():
            if code == _USER_COMMENT and entry.order == ">" and entry.stored.startswith(b"UNICODE\0"):
                text = entry.stored[8:].decode("utf-16-be", "replace")  # it has its file's byte order
                entry = entry._replace(stored=entry.stored[:8] + text.encode("utf-16-le"))
            if code == _MAKER_NOTE:
                self.dropped.append(_tag_name(code))
            elif entry.count:
                self._exif.setdefault(code, entry)

    def _merge_xmp(self) -> bool:
        """Make one packet of all. False if there are only malformed ones, of which the first is kept."""
        packets = []
        for stored in self._packets:
            with suppress(ValueError):
                packets.append(xmp.Packet(stored))
        if len(self._packets) > max(len(packets), 1):
            self.dropped.append("malformed XMP")
        if not packets:
            if self._packets:
                self.tags[Tag.XMP] = self._packets[0].rstrip(b"\0")
            return not self._packets
        packet, *others = packets
        for other in others:
            self.dropped += [f"a second value of XMP {name}" for name in packet.merge(other)]
        packet.remove(*_EXTENDED_XMP)
        self.tags[Tag.XMP] = packet.to_bytes()
        with suppress(ValueError):
            self._add_orientation(int(packet.get(xmp.TIFF, "Orientation") or ""))
        with suppress(ValueError):
            x, y = (_xmp_number(packet.get(xmp.TIFF, f"{axis}Resolution") or "0") for axis in "XY")
            unit = int(packet.get(xmp.TIFF, "ResolutionUnit") or INCH)
            self._repeated_resolutions.append(Resolution.parse(x, y, unit))
        return True

    def _resolution(self) -> Resolution | None:
        """A true scale goes before a placeholder such as 72 dpi.

        The copies of XMP and Photoshop count only where nothing else has a unit: a program that resizes a
        picture often leaves them as they were.
        """
        stated, repeated = (
            list(filter(None, each)) for each in (self.resolutions, self._repeated_resolutions)
        )
        with_unit = [each for each in stated if each.unit != NO_UNIT] or repeated
        return next(iter([each for each in with_unit if each.pixel_size_um] + with_unit + stated), None)


def _xmp_number(text: str) -> tuple[int, ...] | float:
    return tuple(map(int, text.split("/"))) if "/" in text else float(text)


def _tag_name(code: int) -> str:
    return _PLAIN_NAMES.get(code) or TIFF.TAGS.get(code, f"tag {code}")
