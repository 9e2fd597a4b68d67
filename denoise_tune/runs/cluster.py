"""--scheduler: this machine reads and writes the files, and a Dask cluster does the denoising."""

import socket
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

from ..checks import cause_of
from ..execution import available_cores
from ..lazy_arrays import MissingExtraError, extra
from .errors import FileFailure, WrongCall
from .options import Options

PATIENCE = 5  # seconds, for the scheduler to answer, and for it to have a worker


def check_scheduler(address: str) -> None:
    """Dask itself would go on trying for half a minute, for every input."""
    try:
        if not find_spec("distributed"):
            extra("distributed")
        place = urlsplit(address if "://" in address else f"tcp://{address}")
        if not (place.hostname and place.port):
            raise ValueError("an address is HOST:PORT, such as tcp://127.0.0.1:8786")
        socket.create_connection((place.hostname, place.port), PATIENCE).close()
    except (MissingExtraError, ValueError) as error:
        raise WrongCall(f"--scheduler: {error}") from error
    except OSError as error:
        cause = error.strerror or error
        raise WrongCall(f"--scheduler: cannot reach a scheduler at {address} ({cause})") from error


@contextmanager
def executor_for(options: Options, *, lazy: bool) -> Iterator[Any]:
    """A client of the cluster, which then also computes lazy arrays; or None."""
    if options.scheduler is None and not lazy:
        yield None
        return
    try:
        # A pool of its own, since Dask's may have been inherited by a fork, without its threads.
        with (
            ThreadPoolExecutor(options.jobs or available_cores()) as pool,
            extra("dask").config.set(num_workers=options.jobs, pool=pool),
            _client(options) as client,
        ):
            yield client
    except (FileFailure, WrongCall, ImportError, MemoryError, OSError, ValueError):
        raise
    except Exception as error:  # Damaged chunks and lost workers raise errors of every class.
        raise ValueError(cause_of(error)) from error


@contextmanager
def _client(options: Options) -> Iterator[Any]:
    if options.scheduler is None:
        yield None
        return
    with extra("distributed").Client(options.scheduler, timeout=PATIENCE) as client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError as error:
            raise ValueError(f"the scheduler at {options.scheduler} has no workers") from error
        yield client
