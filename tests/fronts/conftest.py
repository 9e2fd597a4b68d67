import os

import pytest

from benchmarks.browser import CHROMIUM, chromium
from denoise_tune import write_image
from tests.fronts.pages import NOISY


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("a.png", NOISY)
    return tmp_path


@pytest.fixture
def page(request):
    pytest.importorskip("playwright")
    if not CHROMIUM:
        (pytest.fail if os.environ.get("DENOISE_TUNE_FULL_TESTS") else pytest.skip)(
            "no Chromium on the PATH"
        )
    with chromium() as browser:
        options = {"viewport": {"width": 1280, "height": 800}, **getattr(request, "param", {})}
        page, errors = browser.new_context(**options).new_page(), []
        page.set_default_timeout(300_000)  # A tuning may have to compile, on a busy machine.
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors
