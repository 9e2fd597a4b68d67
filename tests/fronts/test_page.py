"""The page, in real Chromium, and its server's guards."""

import json
import os
import shlex
import urllib.error
import urllib.request

import numpy as np
import pytest
import tifffile
from skimage import data

from benchmarks.browser import CHROMIUM, SLIDE, chromium, serving, settle
from denoise_tune import read_image, write_image
from denoise_tune.cli import main

pytest.importorskip("uvicorn")
CLEAN = data.camera()[60:156, 180:308] / 2 + 60
NOISY = np.rint(np.random.default_rng(17).normal(CLEAN, 12)).astype(np.uint8)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("a.png", NOISY)
    return tmp_path


@pytest.fixture
def page():
    pytest.importorskip("playwright")
    if not CHROMIUM:
        (pytest.fail if os.environ.get("DENOISE_TUNE_FULL_TESTS") else pytest.skip)(
            "no Chromium on the PATH"
        )
    with chromium() as browser:
        page, errors = browser.new_page(), []
        page.set_default_timeout(300_000)  # A tuning may have to compile, on a busy machine.
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors


def status(address, body=None, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(urllib.request.Request(address, body, headers)).status
    except urllib.error.HTTPError as error:
        return error.code


@pytest.mark.slow
def test_what_is_steered_is_shown_saved_and_repeated(page, here):
    with serving(here, "a.png", "--alphas", "0.1", "--draws", "2") as address:
        page.goto(address)
        settle(page)
        assert "SURE" in page.inner_text("#legend")
        page.evaluate(SLIDE, 1)
        page.locator("#picture").press("+")
        page.wait_for_selector("#command:has-text('--strength 2')")
        before = [page.inner_text(each) for each in ("#cost", "#actual", "#values")]
        page.reload()
        settle(page)
        page.wait_for_selector("#values:has-text('denoised')")
        assert [page.inner_text(each) for each in ("#cost", "#actual", "#values")] == before
        page.click("#save")
        page.wait_for_selector("#messages .saved")
        command = page.inner_text("#command")
        for layer, word in (("Removed", "removed"), ("Error map", "estimated error")):
            page.get_by_role("button", name=layer).click()
            page.wait_for_selector(f"#values:has-text('{word}')")
        page.click("#best")
        assert "the least error" in page.inner_text("#cost")

    saved, report = here / "outputs/a_denoised.png", here / "outputs/a_tuning/report.json"
    facts, result = json.loads(report.read_bytes()), read_image(saved).pixels
    assert facts["lam"] == 2 * facts["curves"]["sure"]["lam"]
    assert f"noisy {NOISY[48, 64]} " in before[2]
    assert float(before[2].split()[-1]) == pytest.approx(result[48, 64], abs=0.51)
    best = read_image(here / "outputs/a_tuning/chosen-by-sure.png").pixels
    true_cost = 10 * np.log10(np.mean((result - CLEAN) ** 2) / np.mean((best - CLEAN) ** 2))
    assert float(before[0].split()[-2]) == pytest.approx(true_cost, abs=0.3)
    assert main([*shlex.split(command)[1:], "-o", "b.png"]) == 0
    assert main(["a.png", "--apply", str(report), "-o", "c.png"]) == 0
    assert saved.read_bytes() == (here / "b.png").read_bytes() == (here / "c.png").read_bytes()


@pytest.mark.slow
def test_a_folder_is_stepped_through_and_treated_alike(page, here):
    (here / "in").mkdir()
    stack = np.random.default_rng(0).normal(100, 10, (3, 64, 64)).astype("f4")
    for name in ("1.tif", "2 <img src=x onerror=alert(1)>.tif"):
        tifffile.imwrite(here / "in" / name, stack, imagej=True, metadata={"axes": "ZYX"})
    (here / "in/3.png").write_text("no image")
    with serving(here, "in", "--fast", "--alphas", "0.1") as address:
        page.goto(address)
        settle(page)
        page.get_by_role("slider", name="Depth").fill("0")
        page.wait_for_selector(f"#values:has-text('noisy {stack[0, 32, 32]:.5g} ')")
        page.click("#draw")
        page.keyboard.press("Enter")
        page.wait_for_selector("#command:has-text('--flat')")
        page.select_option("#joint", "Z")
        page.wait_for_selector("#facts:has-text('joined along Z')")
        page.click("#all")
        page.wait_for_selector("#messages .error:has-text('3.png: not an image')")
        page.click("#next")
        page.wait_for_selector("#name:has-text('<img src=x')")
        assert page.locator("img").count() == 0
    first, second = map(tifffile.imread, sorted((here / "outputs").glob("*.tif")))
    np.testing.assert_array_equal(first, second)
    assert first.std() < 2


@pytest.mark.slow
def test_a_dropped_file_is_taken_and_a_bad_one_is_named(page, here):
    with serving(here, "--alphas", "0.1") as address:
        page.set_viewport_size({"width": 380, "height": 700})
        page.goto(address)
        page.wait_for_selector("#empty")
        page.set_input_files("#picker", {"name": "b.png", "mimeType": "image/png", "buffer": b""})
        page.wait_for_selector("#messages .error:has-text('b.png: the file is empty')")
        page.set_input_files("#picker", here / "a.png")
        settle(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        page.select_option("#denoiser", "patches")
        page.click("#cancel")
        page.wait_for_selector("#messages :text('was cancelled')")


def test_only_its_own_page_is_answered(here):
    with serving(here, "a.png", "--fast") as address:
        root = address.rsplit("/", 2)[0]
        assert root.startswith("http://127.0.0.1:")
        assert status(address) == status(f"{address}api/state", Origin=root) == 200
        for refused in (f"{root}/", f"{root}/app.js", f"{root}/api/state", f"{address[:-2]}/"):
            assert status(refused) == 403
        assert status(address, Host="elsewhere.example") == 403
        assert status(f"{address}api/save", b"{}", Origin="http://elsewhere.example") == 403
        assert status(f"{address}..%2Fserver.py") == 404
        assert status(f"{address}api/open", b'{"file": "/etc/hosts"}') == 400
        assert (
            status(f"{address}api/upload?name=big", b"x", **{"Content-Length": str(2**31)}) == 413
        )
        assert status(f"{address}api/upload?name=../../b.png", b"x") == 200
    assert sorted(p.relative_to(here).as_posix() for p in here.rglob("*.*")) == [
        "a.png",
        "outputs/dropped/b.png",
    ]
    assert not (here / "outputs/dropped/big").exists()
