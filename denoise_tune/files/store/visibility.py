"""Whether a cluster's workers see the same folders as this process."""

import hashlib
import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..atomic import remove, unfinished_in
from .folders import METADATA_FILES, files_in, is_store
from .ngff import full_size_folder

_SAMPLED_FILES, _SAMPLED_BYTES = 16, 2**16


def fingerprint(array: Path) -> str:
    """Tells an array from another at the same path, on any machine and without writing to it."""
    digest, files = hashlib.sha256(), []
    for name, entry in files_in(array):
        status = entry.stat(follow_symlinks=False)
        # Whole seconds, since some network file systems give no more.
        digest.update(os.fsencode(f"{name}\0{status.st_size}\0{int(status.st_mtime)}\0"))
        files.append(name)
    for name in (*METADATA_FILES, *files[:: 1 + len(files) // _SAMPLED_FILES]):
        if (array / name).is_file():
            with (array / name).open("rb") as file:
                digest.update(file.read(_SAMPLED_BYTES))
    return digest.hexdigest()


def check_workers_see(client: Any, inputs: Sequence[Path], output_folder: Path | None) -> None:
    """Raise ValueError unless every worker sees these stores, and shares the folder for writing.

    Inputs that are files do not count, since no worker reads them. Nor does a folder of None.
    """
    for store in filter(is_store, map(Path.absolute, inputs)):
        array = full_size_folder(store)
        expected = fingerprint(array)
        for worker, seen in _ask(client, fingerprint, array):
            if isinstance(seen, BaseException):
                raise _refusal(worker, f"cannot read {store}", seen)
            if seen != expected:
                raise _refusal(worker, f"sees another store at {store}")
    if output_folder is not None:
        _check_shared(client, output_folder.absolute())


def _check_shared(client: Any, folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    # Made as a store's folder is, so that it asks for the same rights.
    trial = unfinished_in(nearest)
    trial.mkdir()
    try:
        for worker, token in _ask(client, _leave_token, trial):
            if isinstance(token, BaseException) and not isinstance(token, FileNotFoundError):
                raise _refusal(worker, f"cannot write in {nearest}", token)
            if not (isinstance(token, str) and (trial / token).exists()):
                raise _refusal(worker, f"does not share the folder {nearest}")
    finally:
        remove(trial)


def _leave_token(folder: Path) -> str:
    token = secrets.token_hex(8)
    (folder / token).touch(exist_ok=False)
    return token


def _ask(client: Any, question: Any, path: Path) -> list[tuple[str, Any]]:
    """Each worker's address, with its answer or its error."""
    return sorted(client.run(question, path, on_error="return").items())


def _refusal(worker: str, fault: str, error: BaseException | None = None) -> ValueError:
    cause = " ".join(str(getattr(error, "strerror", None) or error).split())
    return ValueError(
        f"the worker {worker} {fault}{f' ({cause})' if error else ''}; "
        "every worker needs it at that very path, or run without the cluster"
    )
