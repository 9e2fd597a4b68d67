"""A name for each input's results, such that no two inputs share one."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from .destination import real, stem_of
from .inputs import Input


def result_names(inputs: Sequence[Input]) -> list[Path]:
    """Each input's subfolder and stem, lengthened only where it would clash with another's."""
    names = {each: each.subfolder / stem_of(each.path) for each in inputs}
    alike = defaultdict(list)
    for each, name in names.items():
        alike[folded(name)].append(each)

    taken = set(alike)
    for _, group in sorted(alike.items()):
        if len(group) == 1:
            continue
        # Sorted, so that a resumed run finds the same names whatever the arguments' order.
        paths = {each: real(each.path.parent) / each.path.name for each in group}
        for each in sorted(group, key=paths.__getitem__):
            stem = _telling_stem(paths[each], list(paths.values()))
            tries = (each.subfolder / (f"{stem}_{n}" if n > 1 else stem) for n in count(1))
            names[each] = next(name for name in tries if folded(name) not in taken)
            taken.add(folded(names[each]))
    return [names[each] for each in inputs]


def _telling_stem(path: Path, group: Sequence[Path]) -> str:
    """The stem, with the folders and the ending that set `path` apart in its group."""
    folders = {other.parent.parts[1:] for other in group}
    depth = next(n for n in count() if len({parts[::-1][:n] for parts in folders}) == len(folders))
    words = [*path.parent.parts[:0:-1][:depth][::-1], stem_of(path)]
    if any(other.parent == path.parent and _ending(other) != _ending(path) for other in group):
        words += _ending(path).split(".")
    return "_".join(filter(None, words))


def _ending(path: Path) -> str:
    return path.name.removeprefix(stem_of(path))


def folded(name: Path | str) -> str:
    """Many file systems tell neither cases nor the spellings of an accent apart."""
    return unicodedata.normalize("NFD", str(name)).casefold()
