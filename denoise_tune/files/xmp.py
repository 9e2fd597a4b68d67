"""Rids XMP of what points at parts of the file that are not read, such as a gain map or a video."""

import re
from dataclasses import replace
from xml.dom import XMLNS_NAMESPACE, minidom
from xml.parsers.expat import ExpatError

from ..image import Image
from .record import metadata_of

# Namespaces that tell of nothing else: Ultra HDR's and Apple's gain maps, Google's lists of the
# files that follow the picture, and the link to XMP's overflow into further JPEG segments.
_NAMESPACES = (
    "http://ns.adobe.com/hdr-gain-map/",
    "http://ns.apple.com/HDRGainMap/",
    "http://ns.apple.com/pixeldatainfo/",
    "http://ns.google.com/photos/1.0/container/",
    "http://ns.google.com/photos/dd/1.0/",
    "http://ns.adobe.com/xmp/note/",
)
# Google's depth maps, second pictures and sounds, whose data lie in that overflow if there is one.
_OVERFLOWING = tuple(
    f"http://ns.google.com/photos/1.0/{n}/" for n in ("depthmap", "image", "audio")
)
# Motion photos share their namespace with the camera's other notes.
_PROPERTIES = ("MotionPhoto", "MicroVideo")
_SUSPECT = re.compile("|".join(map(re.escape, _NAMESPACES + _PROPERTIES)).encode())
_GONE = "a gain map, a video or other data that the output does not hold"


def _is_link(node: minidom.Element | minidom.Attr, namespaces: tuple[str, ...]) -> bool:
    in_namespace = (node.namespaceURI or "").startswith(namespaces)
    return in_namespace or (node.localName or "").startswith(_PROPERTIES)


def _pruned(packet: bytes) -> bytes:
    """The packet without the links, and the very same bytes if it has none."""
    if b"<!ENTITY" in packet:
        raise ExpatError
    document = minidom.parseString(packet.rstrip(b"\0"))
    namespaces = _NAMESPACES + (_OVERFLOWING if b"HasExtendedXMP" in packet else ())
    found = False
    for element in document.getElementsByTagName("*"):
        if element.parentNode and _is_link(element, namespaces):
            element.parentNode.removeChild(element)
            found = True
        for attribute in list(element.attributes.values()):
            if attribute.namespaceURI == XMLNS_NAMESPACE:
                # Some programs look no further than for the namespace's name.
                if attribute.value.startswith(namespaces):
                    element.removeAttribute(attribute.name)
            elif _is_link(attribute, namespaces):
                element.removeAttribute(attribute.name)
                found = True
    return "".join(node.toxml() for node in document.childNodes).encode() if found else packet


def without_dead_links(image: Image) -> Image:
    metadata = metadata_of(image)
    if not metadata.xmp or not _SUSPECT.search(metadata.xmp):
        return image
    try:
        xmp = _pruned(metadata.xmp)
        sentence = f"The XMP is kept without its entries for {_GONE}."
    except (ExpatError, LookupError, ValueError, RecursionError):
        xmp, sentence = None, f"The XMP is left out, since it is damaged and tells of {_GONE}."
    if xmp == metadata.xmp:
        return image
    return replace(image, metadata=replace(metadata, xmp=xmp, unread=(*metadata.unread, sentence)))
