"""A name for each input's results, such that no two inputs share one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from ..files import folded
from .destination import real, stem_of
from .inputs import Input


def result_names(inputs: Sequence[Input]) -> list[Path]:
    """Each input's subfolder and stem, lengthened only where it would clash with another's."""
    names = {each: each.subfolder / stem_of(each.path) for each in inputs}
    alike = defaultdict(list)
    for each, name in names.items():
        alike[folded(name)].append(each)

    taken = set(alike)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    for _, group in sorted(alike.items()):
        if len(group) == 1:
            continue
        # Sorted, so that a resumed run finds the same names whatever the arguments' order.
        paths = {each: real(each.path.parent) / each.path.name for each in group}
        stems = _telling_stems(list(paths.values()))
        for each in sorted(group, key=paths.__getitem__):
            stem = stems[paths[each]]
            untried = numbers[folded(each.subfolder / stem)]
            tries = (each.subfolder / (f"{stem}_{n}" if n > 1 else stem) for n in untried)
            names[each] = next(name for name in tries if folded(name) not in taken)
            taken.add(folded(names[each]))
    return [names[each] for each in inputs]


def _telling_stems(group: Sequence[Path]) -> dict[Path, str]:
    """Each one's stem, with the folders and the ending that set it apart in the group."""
    endings = defaultdict(set)
    for path in group:
        endings[path.parent].add(_ending(path))
    folders = {parent.parts[:0:-1] for parent in endings}
    depth = next(n for n in count() if len({parts[:n] for parts in folders}) == len(folders))
    stems = {}
    for path in group:
        words = [*path.parent.parts[:0:-1][:depth][::-1], stem_of(path)]
        if len(endings[path.parent]) > 1:
            words += _ending(path).split(".")
        stems[path] = "_".join(filter(None, words))
    return stems


def _ending(path: Path) -> str:
    return path.name.removeprefix(stem_of(path))
