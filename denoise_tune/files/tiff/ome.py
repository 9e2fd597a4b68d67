"""OME-XML. It is edited, not rebuilt, so that pixel sizes, channels and annotations survive.

ome-types 0.7 drops makers' attributes, renames IDs, and refuses unknown elements or the unit "um".
"""

import math
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from ..record import Array, check_size

_TYPES = {"float32": "float", "float64": "double"}


def _children(parent: minidom.Element, name: str) -> list[minidom.Element]:
    elements = (node for node in parent.childNodes if isinstance(node, minidom.Element))
    return [element for element in elements if element.localName == name]


def _root(xml: str | bytes) -> minidom.Element:
    root = minidom.parseString(xml).documentElement
    assert root is not None
    return root


def _all_pixels(root: minidom.Element) -> list[minidom.Element]:
    return [pixels for image in _children(root, "Image") for pixels in _children(image, "Pixels")]


def _number(element: minidom.Element, name: str, default: int = 0) -> int:
    return int(element.getAttribute(name) or default)


def _remove(element: minidom.Element) -> None:
    if isinstance(element.parentNode, minidom.Element):
        element.parentNode.removeChild(element)


def _place_planes(pixels: minidom.Element, first: int, count: int) -> None:
    """Say that the planes are `count` pages in a row."""
    old = _children(pixels, "TiffData")
    for name in list(old[0].attributes.keys()):
        old[0].removeAttribute(name)
    old[0].setAttribute("IFD", str(first))
    old[0].setAttribute("PlaneCount", str(count))
    for element in (*old[1:], *_children(old[0], "UUID")):
        _remove(element)


def _narrow(pixels: minidom.Element, blocks: list[minidom.Element]) -> None:
    """Shrink the description of a set of files to the planes that this one holds."""
    for block in _children(pixels, "TiffData"):
        if block not in blocks:
            _remove(block)
    planes = sum(_number(block, "PlaneCount", 1) for block in blocks)
    channels = _children(pixels, "Channel")
    samples = _number(channels[0], "SamplesPerPixel", 1) if channels else 1
    held = {axis: sorted({_number(block, f"First{axis}") for block in blocks}) for axis in "ZCT"}
    for axis in pixels.getAttribute("DimensionOrder")[2:]:
        # A block of several planes runs along the fastest axes.
        if (room := planes // math.prod(map(len, held.values()))) > 1:
            size = _number(pixels, f"Size{axis}") // (samples if axis == "C" else 1)
            held[axis] = list(range(held[axis][0], size))[: room * len(held[axis])]
    for element in (*blocks, *_children(pixels, "Plane")):
        prefix = "First" if element in blocks else "The"
        if any(_number(element, prefix + axis) not in held[axis] for axis in held):
            _remove(element)
            continue
        for axis, indices in held.items():
            element.setAttribute(prefix + axis, str(indices.index(_number(element, prefix + axis))))
    for index, channel in enumerate(channels):
        if index not in held["C"]:
            _remove(channel)
    for axis, indices in held.items():
        pixels.setAttribute(f"Size{axis}", str(len(indices) * (samples if axis == "C" else 1)))


def for_this_file(description: bytes, name: str, max_samples: int) -> str | None:
    """The OME-XML of this file's own planes, or None if it describes none."""
    if not description.rstrip().endswith(b"OME>") or b"<!ENTITY" in description:
        return None
    try:
        root = _root(description.decode(errors="replace"))
    except ExpatError:
        return None
    links = list(root.getElementsByTagNameNS("*", "UUID"))
    texts = [getattr(link.firstChild, "data", "").strip() for link in links]
    # A lone file may have been renamed, so names count only where there are several.
    foreign = [
        link.parentNode
        for link, text in zip(links, texts, strict=True)
        if text != root.getAttribute("UUID") and link.getAttribute("FileName") != name
    ]
    elsewhere = set(map(id, foreign)) if len(set(texts)) > 1 else set()
    for pixels in _all_pixels(root):
        blocks = _children(pixels, "TiffData")
        own = [block for block in blocks if id(block) not in elsewhere]
        if not own:
            assert isinstance(pixels.parentNode, minidom.Element)
            _remove(pixels.parentNode)
            continue
        if len(own) < len(blocks):
            _narrow(pixels, own)
        check_size(tuple(_number(pixels, f"Size{axis}", 1) for axis in "XYZCT"), max_samples)
    for link in links:
        _remove(link)
    if root.hasAttribute("UUID"):
        root.removeAttribute("UUID")
    return root.toxml() if _all_pixels(root) else None


def only_images(xml: str, indices: list[int], *, transposed: bool) -> str:
    """The description of just these images, turned upright."""
    root = _root(xml)
    for index, image in enumerate(_children(root, "Image")):
        if index not in indices:
            _remove(image)
    for pixels in _all_pixels(root) if transposed else ():
        for pattern in ("Size{}", "PhysicalSize{}", "PhysicalSize{}Unit"):
            x, y = pattern.format("X"), pattern.format("Y")
            for name, value in ((x, pixels.getAttribute(y)), (y, pixels.getAttribute(x))):
                if value:
                    pixels.setAttribute(name, value)
    return root.toxml()


def describing(xml: str, pages: Array, byteorder: str, *, planar: bool) -> bytes:
    """The description of a new file of these pages, shaped (pages, Y, X, S)."""
    root = _root(xml)
    images = _all_pixels(root)
    count = len(pages) // len(images)
    for index, pixels in enumerate(images):
        _place_planes(pixels, index * count, count)
        if pixels.getAttribute("Type") != "bit" or pages.dtype.kind == "f":
            pixels.setAttribute("Type", _TYPES.get(pages.dtype.name, pages.dtype.name))
        if pages.dtype.kind == "f" and pixels.hasAttribute("SignificantBits"):
            pixels.removeAttribute("SignificantBits")
        if pages.shape[-1] > 1:
            pixels.setAttribute("Interleaved", "false" if planar else "true")
        pixels.setAttribute("BigEndian", "true" if byteorder == ">" else "false")
    text = '<?xml version="1.0" encoding="UTF-8"?>' + root.toxml()
    return text.encode("ascii", "xmlcharrefreplace")


def steps(xml: str) -> list[tuple[str, str, str]]:
    """The first image's step along each axis, with its unit."""
    names = {axis: f"PhysicalSize{axis}" for axis in "ZYX"} | {"T": "TimeIncrement"}
    return [
        (axis, pixels.getAttribute(name), unit or ("s" if axis == "T" else "µm"))
        for pixels in _all_pixels(_root(xml))[:1]
        for axis, name in names.items()
        for unit in [pixels.getAttribute(f"{name}Unit")]
    ]
