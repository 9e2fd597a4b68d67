import os
from pathlib import Path

import pytest
from hypothesis import settings

# The suite runs in several processes, whose BLAS threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The reference data, which lives beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        required = os.environ.get("DENOISE_TUNE_FULL_TESTS")
        (pytest.fail if required else pytest.skip)(f"no reference data in {folder}")
    return folder


@pytest.fixture(scope="session")
def cluster():
    """A client of a real Dask cluster, with two worker processes on this machine."""
    distributed = pytest.importorskip("distributed")
    local = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with local, distributed.Client(local, set_as_default=False) as client:
        yield client
