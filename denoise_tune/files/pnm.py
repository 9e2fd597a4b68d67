"""PBM, PGM, PPM and PAM. Pillow stretches their samples to 8 or 16 bits, so they are read here."""

# netpbmfile 2026.1.29 takes the second image's header for pixels: it read 2 small frames as 7.

import re
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..image import Image
from .record import (
    Array,
    Metadata,
    assemble_frames,
    bytes_left,
    check_size,
    interleave,
    metadata_of,
    read_exactly,
    top_of,
)

_TUPLE_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}


class _Header(NamedTuple):
    kind: int
    shape: tuple[int, int, int]
    top: int


def _word(file: BinaryIO, comments: list[bytes]) -> bytes:
    """The header's next word, with the one space that ends it consumed."""
    word = b""
    while len(word) < 64:
        byte = read_exactly(file, 1)
        if byte == b"#":
            line = bytearray()
            while (byte := read_exactly(file, 1)) not in b"\r\n":
                line += byte
            comments.append(bytes(line.strip()))
        if not byte.isspace():
            word += byte
        elif word:
            return word
    raise ValueError("its header is malformed")


def _header(file: BinaryIO, comments: list[bytes]) -> _Header:
    """The next image's header. Its comments are added to `comments`."""
    word = partial(_word, file, comments)
    kind = int(word()[1:])
    if kind == 7:
        fields = {name: word() for name in iter(word, b"ENDHDR")}
        width, height, depth, top = (
            int(fields[name]) for name in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        )
        if depth > 4 or fields.get(b"TUPLTYPE", b"").startswith(b"CMYK"):
            raise ValueError("only grey and RGB are read from PAM")
    else:
        width, height = int(word()), int(word())
        depth = 3 if kind in (3, 6) else 1
        top = 1 if kind in (1, 4) else int(word())
    if not 0 < top < 2**16:
        raise ValueError(f"its maximum value is {top}")
    return _Header(kind, (height, width, depth), top)


def _raster(file: BinaryIO, header: _Header) -> Array:
    height, width, depth = header.shape
    count, dtype = height * width * depth, np.dtype("u1" if header.top < 256 else ">u2")
    samples: Array
    if header.kind == 4:
        rows = np.frombuffer(read_exactly(file, height * -(-width // 8)), np.uint8)
        samples = np.unpackbits(rows.reshape(height, -1), axis=1, count=width).ravel()
    elif header.kind > 4:
        samples = np.frombuffer(read_exactly(file, count * dtype.itemsize), dtype)
    else:
        text = re.sub(rb"#[^\r\n]*", b"", file.read()).strip(b" \t\r\n\0\x1a")
        if re.search(rb"[^\d\s]", text):
            raise ValueError("its samples are not all numbers")
        if header.kind == 1:
            samples = np.frombuffer(re.sub(rb"\s", b"", text), np.uint8)[:count] - ord("0")
        else:
            samples = np.fromstring(text, np.int64, sep=" ")[:count]
    if samples.size < count:
        raise EOFError
    if samples.max() > header.top:
        raise ValueError(f"a sample is above its maximum value of {header.top}")
    samples = samples.astype(dtype, copy=False).reshape(header.shape)
    return 1 - samples if header.kind in (1, 4) else samples


def _another_follows(file: BinaryIO) -> bool:
    start = file.tell()
    found = re.match(rb"\s*P[4-7]", file.read(16))
    file.seek(start)
    return bool(found)


def read(file: BinaryIO, max_samples: int) -> Image:
    comments: list[bytes] = []
    first = _header(file, comments)
    frames: list[Array] = []
    unread: tuple[str, ...] = ()
    while True:
        check_size((len(frames) + 1, *first.shape), max_samples)
        frames.append(_raster(file, first))
        if not (bytes_left(file) and _another_follows(file)):
            break
        if _header(file, comments) != first:
            unread = ("The input's further images, of another size or type, are left out.",)
            break
    has_alpha = first.shape[2] in (2, 4)
    metadata = Metadata(comments=tuple(filter(None, comments)), unread=unread)
    return assemble_frames(np.stack(frames), metadata, has_alpha=has_alpha, top=first.top, axis="I")


def write(path: Path, image: Image) -> None:
    frames, top, suffix = interleave(image), top_of(image), path.suffix.lower()
    _, height, width, depth = frames.shape
    bitmap = top == depth == 1 and suffix in (".pbm", ".pnm")
    if suffix == ".pam":
        header = (
            f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {depth}\nMAXVAL {top}\n"
            f"TUPLTYPE {_TUPLE_TYPES[depth]}\nENDHDR\n"
        )
    elif bitmap:
        header = f"P4\n{width} {height}\n"
    else:
        header = f"P{5 if depth == 1 else 6}\n{width} {height}\n{top}\n"
    lines = (line for comment in metadata_of(image).comments for line in comment.splitlines())
    notes = b"".join(b"# %s\n" % line for line in lines)
    with path.open("wb") as file:
        for index, frame in enumerate(frames):
            raster = np.packbits(frame == 0, axis=1) if bitmap else frame
            file.write(header.encode().replace(b"\n", b"\n" + (b"" if index else notes), 1))
            file.write(np.ascontiguousarray(raster, "u1" if top < 256 else ">u2").data)
