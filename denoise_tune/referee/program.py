"""A command as a denoiser. No shell is involved: its words are split once, and then filled in."""

import multiprocessing
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import positive
from ..denoisers.function import Command, SettingFailed
from ..denoisers.protocol import Params
from ..execution import POLL_SECONDS, checkpoint
from ..files import ending_of, read_image, remove, unfinished_in
from .pictures import as_picture, returned, write_losslessly

_FIELD = re.compile(r"\{(\{[\w.]+\})\}|\{([^\W\d]\w*)((?:\.\w+)*)\}")
FILES = ("input", "output")
OF_A_SHELL = {"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1"}
# With no timeout, a run may take this many times the slowest so far for its size. The first gets
# the longer of these seconds, for each million samples.
PATIENCE, LEAST_SECONDS, FIRST_SECONDS = 20, 20.0, 120.0
TAIL_LINES, TAIL_BYTES = 8, 800


class Program(Command):
    """A command that denoises a file, to be given to `tune` as its `denoiser`.

    Parameters
    ----------
    template
        The command, with {input} and {output} for its files and {NAME} for each parameter. The
        files are PNG, or TIFF where that cannot hold the image; {input.nii} names another format.
        It is split as a shell would split it, but no shell runs it. {{NAME}} is a plain {NAME}.
    timeout
        The seconds after which a run is ended, and its setting loses. None allows twenty times
        what earlier runs took.
    """

    def __init__(self, template: str, *, timeout: float | None = None) -> None:
        if not isinstance(template, str):
            raise TypeError(f"A Program takes its command as text, not {type(template).__name__}.")
        self.template, self._slowest = template, 0.0  # in seconds for each sample
        self._timeout = timeout if timeout is None else positive(timeout, "timeout")
        try:  # A backslash parts folders on Windows.
            self._words = shlex.split(
                template.replace("\\", "\\\\") if os.sep == "\\" else template
            )
        except ValueError as error:
            raise ValueError(f"The command cannot be split into words: {error}.") from error
        fields = [match.groups() for word in self._words for match in _FIELD.finditer(word)]
        self._names = {name for _, name, _ in fields if name}
        self._endings = {name: ending for _, name, ending in fields if name in FILES and ending}
        if not self._names >= set(FILES):
            raise ValueError("The command needs {input} and {output}, where its files go.")
        if operators := OF_A_SHELL.intersection(self._words):
            raise ValueError(f"No shell runs the command, so put its {min(operators)} in a script.")

    def __repr__(self) -> str:
        return f"Program({self.template!r})"

    @property
    def is_installed(self) -> bool:
        return shutil.which(self._words[0]) is not None

    def check(self, parameters: list[str]) -> None:
        if unused := [name for name in parameters if name not in self._names - set(FILES)]:
            raise ValueError(f"The command has no {{{unused[0]}}} for the parameter {unused[0]}.")
        if unset := sorted(self._names - {*parameters, *FILES}):
            raise ValueError(
                f"The command has {{{unset[0]}}}, so give its values, as in --param "
                f"{unset[0]}=1:30. For the braces themselves, write {{{{{unset[0]}}}}}."
            )
        if _FIELD.search(self._words[0]):
            raise ValueError("The command must begin with its program, and not with a parameter.")
        if not self.is_installed:
            raise ValueError(f"The program {self._words[0]} was not found, or may not be run.")

    def pasted(self, params: Params, image: str | None) -> str:
        """It names the image itself, if that is in the format that the command asks for."""
        own = ending_of(Path(image)) if image else ".tif"
        ending = self._endings.get("input", own)
        given = image if image and ending == own else f"input{ending}"
        written = self._endings.get(
            "output", ending if ending in (".png", *self._endings.values()) else ".tif"
        )
        result = f"{Path(given).name.removesuffix(ending)}_tuned{written}"
        # So that no name is taken for a flag.
        files = (os.path.join(os.curdir, f) if f[0] == "-" else f for f in (given, result))  # noqa: PTH118
        words = self._filled(params | dict(zip(FILES, files, strict=True)))
        return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)

    def __call__(self, picture: NDArray[Any], axes: str, params: Params) -> Any:
        image = as_picture(picture, axes)
        fits_png = axes in ("YX", "YXS") and image.colour != "bands" and picture.dtype.char in "BH"
        ending = self._endings.get("input", ".png" if fits_png else ".tif")
        setting = ", ".join(f"{name}={value}" for name, value in params.items())
        call = self._words[0] + (setting and f", with {setting},")
        with _private_folder() as folder:
            given, result = (
                folder / f"in{ending}",
                folder / f"out{self._endings.get('output', ending)}",
            )
            write_losslessly(given, image)
            with (folder / "log").open("w+b") as log:
                words = self._filled(params | {"input": str(given), "output": str(result)})
                try:
                    self._run(words, log, picture.size)
                    if not result.exists():
                        raise ValueError("wrote nothing to {output}")
                    try:
                        return returned(
                            read_image(result, max_samples=8 * picture.size + 2**20), image
                        )
                    except ValueError as error:
                        cause = str(error).removeprefix(f"{result}: ").rstrip(".")
                        raise ValueError(f"gave no usable result: {cause}") from error
                except ValueError as error:
                    log.seek(max(0, log.seek(0, os.SEEK_END) - TAIL_BYTES))
                    lines = log.read().decode(errors="replace").strip().splitlines()[-TAIL_LINES:]
                    said = " / ".join(map(str.strip, lines)).replace(f"{folder}{os.sep}", "")
                    raise SettingFailed(f"{call} {error}.{said and f' It said: {said}'}") from error

    def _filled(self, values: Params) -> list[str]:
        def text(match: re.Match[str]) -> str:
            if match[1]:
                return match[1]
            value = values[match[2]]
            if isinstance(value, float):
                value = np.format_float_positional(value, trim="-")
            plain = str(value).lower() if value is None or isinstance(value, bool) else str(value)
            return plain if match[2] in FILES else plain + match[3]

        return [_FIELD.sub(text, word) for word in self._words]

    def _run(self, words: list[str], log: Any, samples: int) -> None:
        usual = PATIENCE * self._slowest * samples or FIRST_SECONDS * max(1, samples / 1e6)
        limit, start = self._timeout or max(LEAST_SECONDS, usual), time.monotonic()
        # So that what it starts ends with it. A worker of the command leads such a group already.
        leads = sys.platform != "win32" and multiprocessing.parent_process() is None
        try:
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=leads
            )
        except OSError as error:
            raise ValueError(f"could not be started: {error.strerror}") from error
        try:
            while process.poll() is None:
                checkpoint()
                if time.monotonic() - start > limit:
                    raise ValueError(f"timed out after {limit:.3g} s (--timeout allows more)")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS / 5)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL) if leads else process.kill()
            process.wait()
        if process.returncode:
            raise ValueError(f"failed with exit status {process.returncode}")
        self._slowest = max(self._slowest, (time.monotonic() - start) / samples)


@contextmanager
def _private_folder() -> Iterator[Path]:
    """Under a name by which it is found and removed if this process is killed."""
    (folder := unfinished_in(Path(tempfile.gettempdir()))).mkdir(0o700)
    try:
        yield folder
    finally:
        remove(folder)
