"""Putting new datasets in the place of old ones, whose type and filters HDF5 cannot change."""

from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5r, h5t

from ..record import Array
from .hdf5_filters import set_filters

# netCDF wants these in the type of their dataset.
_SAMPLE_VALUES = ("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range")
# Attaching a dimension scale writes these.
_SCALE_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")


def rebuild(file: Any, pixels: dict[Any, Array]) -> None:
    """Replace each dataset, under all its names and in every reference to it."""
    new = {old: _like(file, old, values) for old, values in pixels.items()}
    links: list[Any] = []

    def visit(name: Any, link: Any) -> None:
        if isinstance(link, h5py.HardLink):
            links.append(name)

    file.visititems_links(visit)
    items = {name: file[name] for name in links}
    for item in dict.fromkeys([file["/"], *items.values()]):
        _move_scales(item, new)
        _move_references(file, new.get(item, item), new)
    for name, item in items.items():
        # A group with two names shows its members under both.
        if item in new and file[name] == item:
            del file[name]
            file[name] = new[item]


def _like(file: Any, old: Any, pixels: Array) -> Any:
    properties = old.id.get_create_plist().copy()
    properties.set_obj_track_times(False)
    set_filters(properties, old)
    # The old layout records the size of a sample, and a compact one holds only 64 kB.
    properties.set_layout(h5d.CONTIGUOUS)
    if old.chunks:
        properties.set_chunk(old.chunks)
    if properties.fill_value_defined() == h5d.FILL_VALUE_USER_DEFINED:
        properties.set_fill_value(_converted(old.fillvalue, pixels.dtype))
    kind = h5t.py_create(pixels.dtype)
    new = h5py.Dataset(h5d.create(file.id, None, kind, old.id.get_space(), dcpl=properties))
    new[...] = pixels
    for key in old.attrs:
        if key not in _SCALE_LINKS:
            _copy_attribute(old, new, key)
    return new


def _converted(value: Any, dtype: np.dtype[Any]) -> Array:
    """As the pixels were, so that those which had this value still do."""
    value = np.asarray(value)
    if value.dtype.kind == dtype.kind == "f" and value.itemsize > dtype.itemsize:
        largest = np.finfo(dtype).max
        value = np.where(np.isfinite(value), value.clip(-largest, largest), value)
    return np.asarray(value.astype(dtype))


def _copy_attribute(old: Any, new: Any, key: Any) -> None:
    source = old.attrs.get_id(key)
    if source.shape is None or source.dtype.hasobject:
        new.attrs.create(key, old.attrs[key], dtype=source.dtype)
    elif key in _SAMPLE_VALUES and source.dtype.kind in "iuf":
        new.attrs.create(key, _converted(old.attrs[key], new.dtype))
    else:  # As bytes, since h5py would change how a string is terminated.
        kind = source.get_type().copy()
        source.read(content := np.empty(source.shape, f"V{kind.get_size()}"), mtype=kind)
        h5a.create(new.id, source.name, kind, source.get_space()).write(content, mtype=kind)


def _move_scales(item: Any, new: dict[Any, Any]) -> None:
    if not (isinstance(item, h5py.Dataset) and "DIMENSION_LIST" in item.attrs):
        return
    for at, scales in enumerate([axis.values() for axis in item.dims]):
        if item in new or any(scale in new for scale in scales):
            for scale in scales:
                item.dims[at].detach_scale(scale)
                new.get(item, item).dims[at].attach_scale(new.get(scale, scale))


def _move_references(file: Any, item: Any, new: dict[Any, Any]) -> None:
    for key in item.attrs:
        if key not in _SCALE_LINKS and _may_refer(stored := item.attrs.get_id(key)):
            values = np.array(item.attrs[key], stored.dtype)
            if _repoint(file, values, new):
                item.attrs.modify(key, values)
    if isinstance(item, h5py.Dataset) and _may_refer(item.id):
        is_elsewhere = item.is_virtual or item.external
        if not is_elsewhere and _repoint(file, values := np.array(item[...], item.dtype), new):
            item[...] = values


def _may_refer(stored: Any) -> bool:
    return stored.shape is not None and bool(stored.get_type().detect_class(h5t.REFERENCE))


def _repoint(file: Any, values: Array, new: dict[Any, Any]) -> bool:
    """Change the references among the values in place, and tell whether any did change."""
    if values.dtype.names:
        return sum(_repoint(file, values[name], new) for name in values.dtype.names) > 0
    changed = False
    for index, value in np.ndenumerate(values) if values.dtype.hasobject else ():
        if (target := new.get(_target(file, value))) is None:
            continue
        changed = True
        if isinstance(value, h5py.RegionReference):
            region = h5r.get_region(value, file.id)
            values[index] = h5r.create(target.id, b".", h5r.DATASET_REGION, region)
        else:
            values[index] = target.ref
    return changed


def _target(file: Any, value: Any) -> Any:
    try:
        return file[value] if isinstance(value, h5py.Reference) and value else None
    except (KeyError, OSError, ValueError):  # It pointed nowhere in the input either.
        return None
