"""IPTC's captions and credits, which JPEG and PNG hold as one of Photoshop's resources."""

import struct

_SIGNATURE = b"8BIM"
_IPTC, _DIGEST = 0x0404, 0x0425
_RECORD_MARK = b"\x1c"


def wrap(captions: bytes) -> bytes:
    header = struct.pack(">4sH2xI", _SIGNATURE, _IPTC, len(captions))
    return header + captions + bytes(len(captions) % 2)


def unwrap(block: bytes) -> tuple[bytes | None, bool]:
    """The IPTC in a block of resources, and whether the block holds anything else.

    Pillow parses each of a JPEG's segments alone, and so cuts a resource that spans two.
    """
    if block.startswith(_RECORD_MARK):
        return block, False
    resources, start = {}, 0
    while block.startswith(_SIGNATURE, start) and start + 12 <= len(block):
        code, name_length = struct.unpack_from(">HB", block, start + 4)
        start += 12 + name_length - name_length % 2
        size = int.from_bytes(block[start - 4 : start])
        resources[code] = block[start : start + size]
        start += size + size % 2
    has_more = bool(resources.keys() - {_IPTC, _DIGEST} or block[start:].strip(b"\0"))
    return resources.get(_IPTC) or None, has_more
