"""What a result adds to the metadata of its scan."""

from contextlib import suppress

from restoration.scans.embedded import xmp
from restoration.scans.metadata import Tag, Tags
from restoration.scans.scan import Scan

_NAMESPACE, _PREFIX = "urn:painting-restoration:1:", "restoration"


def result_tags(scan: Scan, statement: str) -> Tags:
    """The scan's tags, with `statement` in both the description and the XMP, since viewers show either.

    Where the XMP repeats the orientation or the resolution, it is made to agree with the scan's.
    """
    tags = dict(scan.tags)
    description = tags.get(Tag.DESCRIPTION, b"").replace(b"\0", b"\n")  # readers stop at a NUL
    if statement.encode() not in description:
        tags[Tag.DESCRIPTION] = b"\n".join(filter(None, (description, statement.encode())))
    with suppress(ValueError):  # a malformed packet stays as it is, and the reader has warned of it
        packet = xmp.Packet(tags[Tag.XMP]) if Tag.XMP in tags else xmp.Packet()
        packet.add(_NAMESPACE, _PREFIX, "Statement", statement)
        packet.update(xmp.TIFF, "Orientation", str(scan.orientation))
        if scan.resolution:
            for name, ratio in zip(("XResolution", "YResolution"), scan.resolution.reduced(1), strict=True):
                packet.update(xmp.TIFF, name, "{}/{}".format(*ratio))
            if packet.get(xmp.TIFF, "XResolution"):
                packet.add(xmp.TIFF, "tiff", "ResolutionUnit", str(scan.resolution.unit))
        tags[Tag.XMP] = packet.to_bytes()
    return tags
