"""HDF5's compression filters: loading them, naming one that is missing, and using them again."""

from functools import cache
from importlib import import_module
from typing import Any

from h5py import h5z

from ..record import UnreadableImageError

_BITSHUFFLE = 32008
# The filters, by their registered numbers, that keep any type of sample exactly.
_LOSSLESS = {
    1: "gzip",
    2: "shuffle",
    3: "Fletcher32",
    4: "szip",
    307: "bzip2",
    32000: "LZF",
    32001: "Blosc",
    32004: "LZ4",
    _BITSHUFFLE: "bitshuffle",
    32015: "Zstandard",
    32026: "Blosc2",
}


@cache
def load_plugins() -> bool:
    """Importing hdf5plugin registers its filters. Files that use none are read without it."""
    try:
        import_module("hdf5plugin")
    except ImportError:
        return False
    return True


def _filters(dataset: Any) -> list[tuple[int, int, tuple[int, ...], bytes]]:
    """Each one's number, flags, settings and name."""
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(at) for at in range(properties.get_nfilters())]


def check_filters(dataset: Any) -> None:
    for number, _, _, stored_name in _filters(dataset):
        if not h5z.filter_avail(number):
            name = _LOSSLESS.get(number) or stored_name.decode(errors="replace").split(";")[0]
            way_out = (
                "set HDF5_PLUGIN_PATH to its plugin's folder, or save the data with gzip"
                if load_plugins()
                else "the common filters come with: pip install hdf5plugin"
            )
            raise UnreadableImageError(
                f"{dataset.name} needs the HDF5 filter {number}{f' ({name})' if name else ''}, "
                f"which is not installed; {way_out}"
            ) from None


def is_lossless(dataset: Any) -> bool:
    return all(number in _LOSSLESS for number, *_ in _filters(dataset))


def set_filters(properties: Any, like: Any) -> None:
    """Give a new dataset the filters of another, or gzip where they could lose something."""
    filters = _filters(like)
    if filters:
        properties.remove_filter(h5z.FILTER_ALL)
    if not (is_lossless(like) and all(h5z.filter_avail(number) for number, *_ in filters)):
        properties.set_shuffle()
        properties.set_deflate(4)
        return
    for number, flags, settings, _ in filters:
        # Bitshuffle puts its version and the sample's size before the settings that it is given.
        properties.set_filter(number, flags, settings[3:] if number == _BITSHUFFLE else settings)
