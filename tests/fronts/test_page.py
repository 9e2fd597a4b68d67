"""The page, in real Chromium, and its server's guards."""

import json
import shlex
import urllib.error
import urllib.request
from pathlib import Path

import numpy as np
import pytest
import tifffile

from benchmarks.browser import SLIDE, serving, settle
from denoise_tune import read_image, write_image
from denoise_tune.cli import main
from tests.fronts.pages import CLEAN, NOISY, QUICK, drop, report_of, save, steer

pytest.importorskip("uvicorn")
pytestmark = pytest.mark.usefixtures("here")


def status(address, body=None, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(urllib.request.Request(address, body, headers)).status
    except urllib.error.HTTPError as error:
        return error.code


@pytest.mark.slow
@pytest.mark.parametrize("page", [{"device_scale_factor": 2}], indirect=True)
def test_what_is_steered_is_shown_saved_and_repeated(page, here):
    with serving(here, "a.png", "--sigma", "12", "--alphas", "0.1", "--draws", "2") as address:
        page.goto(address)
        settle(page)
        assert "SURE" not in page.inner_text("body")
        page.click("#paper summary")
        page.wait_for_selector("#legend:has-text('SURE')")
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
    true_ratio = np.sqrt(np.mean((result - CLEAN) ** 2) / np.mean((best - CLEAN) ** 2))
    stated_ratio = 1 + float(before[0].split()[-3].rstrip("%")) / 100
    assert 20 * np.log10(stated_ratio / true_ratio) == pytest.approx(0, abs=0.3)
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
        page.wait_for_selector(f"#values:has-text('noisy {stack[0, 32, 32]!s} ')")
        page.click("#draw")
        page.keyboard.press("Enter")
        page.wait_for_selector("#command:has-text('--flat')")
        page.select_option("#joint", "Z")
        page.wait_for_selector("#facts:has-text('neighbouring slices')")
        page.click("#all")
        page.wait_for_selector("#messages .error:has-text('3.png: not an image')")
        page.click("#strip button:has-text('3.png')")
        page.click("#remove")
        page.wait_for_selector("#name:has-text('1 of 2')")
        page.click("#next")
        page.wait_for_selector("#name:has-text('<img src=x')")
        assert page.locator("img[onerror]").count() == 0
        page.wait_for_function("() => document.querySelector('#strip img').naturalWidth > 0")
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
        steer(page, 1)
        page.select_option("#denoiser", "patches")
        page.click("#cancel")
        page.wait_for_selector("#messages :text('was cancelled')")
        settle(page)
        assert page.input_value("#denoiser") == "fused-lasso"
        assert "--strength 2" in page.inner_text("#command")


@pytest.mark.slow
def test_treating_all_alike_asks_first_and_spares_files_that_it_would_harm(page, here):
    write_image("b.png", NOISY.T)
    write_image("c.png", np.kron(np.eye(4), np.full((16, 16), 3)).astype(np.uint8))
    write_image("d.png", NOISY[::-1])
    with serving(here, "a.png", "b.png", "c.png", "d.png", *QUICK, "--skip-existing") as address:
        page.goto(address)
        settle(page)
        steer(page, 1)
        save(page)
        first = Path("outputs/a_denoised.png").read_bytes()
        page.click("#next")
        page.wait_for_selector("#name:has-text('b.png')")
        settle(page)
        save(page)
        page.click("#all")
        assert page.wait_for_selector("#existing li").inner_text() == "a.png"
        page.click("#question [value=keep]")
        tally = page.wait_for_selector("#messages .tally").inner_text()
        assert tally == "4 files: 2 saved, 1 kept, 1 left out."
        assert "c.png: it shows no noise" in page.inner_text("#messages .error")
        page.reload()
        settle(page)
        assert page.inner_text("#messages .tally") == tally
    assert Path("outputs/a_denoised.png").read_bytes() == first
    assert sorted(path.name[0] for path in Path("outputs").glob("*.png")) == ["a", "b", "d"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*JPEG is lossy")
def test_each_tab_and_file_keeps_its_own_settings(page, here):
    write_image("a.jpg", NOISY.T)
    with serving(here, "a.png", "a.jpg", *QUICK) as address:
        page.goto(address)
        settle(page)
        steer(page, 1)
        other = page.context.new_page()
        other.goto(address)
        settle(other)
        steer(other, -1)
        other.click("#next")
        other.wait_for_selector("#name:has-text('a.jpg')")
        settle(other)
        assert "--strength" not in other.inner_text("#command")
        assert page.inner_text("#status") == "Not saved"
        save(page)
        command = page.inner_text("#command")
        other.click("#previous")
        other.wait_for_selector("#command:has-text('--strength 0.5')")
        assert other.inner_text("#status") == "Changed since it was saved"
        save(other)
        page.evaluate("dispatchEvent(new Event('focus'))")
        page.wait_for_selector("#status:has-text('Changed since')")
        page.click("#save")
        page.wait_for_selector("#status:text-is('Saved')")
    (saved,) = Path("outputs").glob("*.png")
    assert read_image(saved).pixels.shape == NOISY.shape
    (report,) = Path("outputs").glob("*/report.json")
    assert json.loads(report.read_bytes())["strength"] == 2
    content = saved.read_bytes()
    saved.unlink()
    assert main(shlex.split(command)[1:]) == 0
    assert saved.read_bytes() == content


@pytest.mark.slow
def test_a_mistake_keeps_the_result_and_moves_no_control(page, here):
    with serving(here, "a.png", *QUICK) as address:
        page.goto(address)
        settle(page)
        controls = [page.locator(f"#{name}") for name in ("strength", "denoiser", "save")]
        boxes = [each.bounding_box() for each in controls]
        assert boxes[-1]["y"] + boxes[-1]["height"] <= page.viewport_size["height"]
        page.fill("#sigma", "much")
        page.keyboard.press("Tab")
        page.wait_for_selector("#messages .error:has-text('much')")
        settle(page)
        steer(page, 2)
        assert [each.bounding_box() for each in controls] == boxes
        page.fill("#sigma", "11")
        page.keyboard.press("Tab")
        page.wait_for_selector("#command:has-text('--sigma 11')")
        settle(page)
        save(page)
    assert report_of("a")["sigma"] == 11


@pytest.mark.slow
def test_a_second_image_is_picked_and_a_click_shows_its_trace(page, here):
    film = np.random.default_rng(0).normal(100, 5, (30, 40, 40)).astype("f4")
    film[12] += 400
    with tifffile.TiffWriter("two.tif") as file:
        file.write(NOISY)
        file.write(film, metadata={"axes": "TYX"})
    with serving(here, "two.tif", *QUICK) as address:
        page.goto(address)
        settle(page)
        page.select_option("#series", index=1)
        page.get_by_role("slider", name="Time").wait_for()
        settle(page)
        assert "Click a place" in page.inner_text("#hint")
        page.locator("#picture").click(position={"x": 400, "y": 250})
        page.wait_for_selector("#traced:has-text('Grey is noisy')")
        assert page.locator("#steps span").all_inner_texts() == ["1", "Time", "30"]
        assert float(page.inner_text("#levels span")) == pytest.approx(500, abs=5)
        points = page.get_attribute("#traces .denoised", "points").split()
        assert np.argmin([float(point.split(",")[1]) for point in points]) == 12
        page.click("#full")
        assert float(page.input_value("#white")) == pytest.approx(film.max(), abs=1)
        assert "--series 1" in page.inner_text("#command")


@pytest.mark.slow
def test_a_dropped_folder_opens(page, here):
    (here / "card/more").mkdir(parents=True)
    for name in ("card/1.png", "card/more/2.png"):
        write_image(name, NOISY)
    with serving(here, *QUICK) as address:
        page.goto(address)
        page.wait_for_selector("#empty")
        drop(page, here / "card")
        settle(page)
        assert page.locator("#strip button").all_inner_texts() == ["1.png", "2.png"]
        page.click("#all")
        assert page.wait_for_selector("#messages .tally").inner_text() == "2 files: 2 saved."


@pytest.mark.slow
def test_a_raw_file_is_shown_in_colour(page, here, shared):
    pytest.importorskip("rawpy")
    with serving(here, shared / "instruments/colorchart.dng", *QUICK) as address:
        page.goto(address)
        settle(page)
        page.locator("#picture").screenshot(path="shown.png")
    shown = read_image("shown.png").pixels[..., :3].astype(float)
    assert np.mean(np.ptp(shown, axis=-1) > 60) > 0.05


def test_only_its_own_page_is_answered(here):
    with serving(here, "a.png", "--fast") as address:
        root = address.rsplit("/", 2)[0]
        assert root.startswith("http://127.0.0.1:")
        assert status(address) == status(f"{address}api/state?tab=a", Origin=root) == 200
        for refused in (f"{root}/", f"{root}/app.js", f"{root}/api/state", f"{address[:-2]}/"):
            assert status(refused) == 403
        assert status(address, Host="elsewhere.example") == 403
        assert status(f"{address}api/save", b"{}", Origin="http://elsewhere.example") == 403
        assert status(f"{address}..%2Fserver.py") == 404
        assert status(f"{address}api/open?tab=a", b'{"file": "/etc/hosts"}') == 400
        assert (
            status(f"{address}api/upload?name=big", b"x", **{"Content-Length": str(2**31)}) == 413
        )
        assert status(f"{address}api/upload?tab=a&name=../../b.png", b"x") == 200
    assert sorted(p.relative_to(here).as_posix() for p in here.rglob("*.*")) == [
        "a.png",
        "outputs/dropped/b.png",
    ]
    assert not (here / "outputs/dropped/big").exists()
