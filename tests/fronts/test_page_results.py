"""What the page shows is what it saves, whatever other tabs and files do."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from benchmarks.browser import serving, settle
from denoise_tune import read_image, write_image
from tests.fronts.pages import CLEAN, NOISY, QUICK, drop, report_of, save, steer

pytest.importorskip("uvicorn")
pytestmark = pytest.mark.slow
# What stands on the page in the very moment after a choice.
PICK = """([id, value]) => {
  const $ = (id) => document.getElementById(id);
  Object.assign($(id), { value }).dispatchEvent(new Event("change"));
  return { result: !$("after").hidden, figures: !$("about").hidden, noisy: !$("before").hidden };
}"""


def opened(page, address):
    page.goto(address)
    settle(page)
    return page


def choose(page, control, value):
    page.select_option(control, value)
    settle(page)


def middle(page):
    """The noisy and the denoised value there."""
    words = page.wait_for_selector("#values:has-text('denoised')").inner_text().split()
    return float(words[-4]), float(words[-1])


def drag(page, across, down, key=None):
    page.mouse.move(430, 385)
    page.mouse.down()
    page.mouse.move(430 + across, 385 + down)
    if key:
        page.keyboard.press(key)
        page.mouse.move(450 + across, 405 + down)
    page.mouse.up()


def test_treating_all_alike_from_any_file_harms_no_other(page, here):
    scales = {"bright": 200, "byte": 1, "dim": 0.25}
    for name, scale in scales.items():
        write_image(
            f"{name}.png", np.rint(NOISY * float(scale)).astype("u1" if scale == 1 else "u2")
        )
    with serving(here, *(f"{name}.png" for name in scales), *QUICK) as address:
        opened(page, address)
        for name in ("dim", "byte", "bright"):
            page.click(f"#strip button:has-text('{name}')")
            settle(page)
            page.click("#all")
            if name != "dim":
                page.click("#question [value=replace]")
            page.wait_for_selector("#messages .tally")
            settle(page)
            for other, scale in scales.items():
                error = read_image(f"outputs/{other}_denoised.png").pixels / scale - CLEAN
                is_tuned = other in (name, "dim")
                assert np.sqrt(np.mean(error**2)) < (8 if is_tuned else 12.5), (name, other)
        assert page.inner_text("#messages .tally") == "3 files: 1 saved, 2 left out."
        reasons = page.inner_text("#messages")
        assert "Left out dim.png: that treatment would raise its estimated error" in reasons
        assert "--sigma" not in reasons


@pytest.mark.parametrize("name", ["two.fits", "two.tif"])
def test_each_tab_shows_and_saves_its_own_image_of_a_file(page, here, name):
    images = [NOISY.astype("f4"), NOISY.T.astype("f4") + 1000]
    if name.endswith("fits"):
        fits = pytest.importorskip("astropy.io.fits")
        fits.HDUList([fits.PrimaryHDU(), *map(fits.ImageHDU, images)]).writeto(name)
    else:
        for image in images:
            tifffile.imwrite(name, image, append=True)
    with serving(here, name, *QUICK) as address:
        shown = middle(opened(page, address))
        with page.expect_popup() as popup:  # As a duplicated tab does, it inherits the storage.
            page.evaluate("open(location.href)")
        settle(other := popup.value)
        assert not any(other.evaluate(PICK, ["series", "1"]).values())
        settle(other)
        steer(other, 1)
        save(other)
        (by_hand,) = Path("outputs").glob("two*_denoised.*")
        content = by_hand.read_bytes()
        page.reload()
        settle(page)
        assert middle(page) == shown
        assert (page.inner_text("#status"), page.inner_text("#messages")) == ("Not saved", "")
        page.get_by_role("button", name="Removed").click()
        save(page)
        assert page.inner_text("#command").count("--series 0") == 1
        assert "--strength" not in page.inner_text("#command")
        assert middle(other)[0] > 1000
    assert by_hand.read_bytes() == content
    (second,) = set(Path("outputs").glob("two*_denoised.*")) - {by_hand}
    result = read_image(second).pixels
    assert result.shape == NOISY.shape
    assert result[48, 64] == pytest.approx(shown[1], abs=1)


def test_files_of_one_name_dropped_in_two_runs_keep_both_results(page, here):
    for day, image in (("day1", NOISY), ("day2", NOISY.T)):
        (here / day).mkdir()
        write_image(f"{day}/img.png", image)
        with serving(here, *QUICK) as address:
            page.goto(address)
            drop(page, here / day / "img.png")
            settle(page)
            save(page)
    shapes = {read_image(each).pixels.shape for each in Path("outputs").glob("*.png")}
    assert shapes == {NOISY.shape, NOISY.T.shape}


def test_the_page_follows_the_disk(page, here):
    with serving(here, "a.png", *QUICK) as address:
        opened(page, address)
        write_image("a.png", 255 - NOISY)
        page.reload()
        settle(page)
        noisy, denoised = middle(page)
        assert noisy == 255 - NOISY[48, 64]
        page.dblclick("#save")
        page.wait_for_selector("#status:text-is('Saved')")
        settle(page)
        assert page.locator("#messages .error").count() == 0
        result = Path("outputs/a_denoised.png")
        assert read_image(result).pixels[48, 64] == pytest.approx(denoised, abs=1.5)

        result.unlink()
        page.evaluate("dispatchEvent(new Event('focus'))")
        page.wait_for_selector("#status:text-is('Not saved')")
        write_image("a.png", NOISY)
        page.click("#save")
        page.wait_for_selector("#messages .error:has-text('the file has changed')")
        settle(page)
        page.wait_for_selector(f"#values:has-text('noisy {NOISY[48, 64]} ')")
        assert not result.exists()


def test_a_film_returns_to_its_first_result_and_best_is_the_lowest_point(page, here):
    film = np.full((16, 32, 32), 100.0)
    film[12, 12:20, 12:20] += 80
    film = np.random.default_rng(1).normal(film, 12).astype("f4")
    tifffile.imwrite("film.tif", film, metadata={"axes": "TYX"})
    with serving(here, "film.tif", "--fast") as address:
        opened(page, address)
        page.get_by_role("slider", name="Time").fill("12")
        page.wait_for_selector(f"#values:has-text('noisy {film[12, 16, 16]!s} ')")
        settle(page)
        first = [page.inner_text(each) for each in ("#command", "#facts")]
        assert page.locator("#components").is_enabled()
        at_once = page.evaluate(PICK, ["denoiser", "blend"])
        assert at_once == {"result": False, "figures": False, "noisy": True}
        settle(page)
        assert page.input_value("#joint") == "AUTO"
        points = page.get_attribute("#plot .chooses", "points").split()
        lowest = max(([*map(float, point.split(","))] for point in points), key=lambda p: p[1])
        for mark, attribute in (("circle", "cx"), (".here", "x1")):
            place = float(page.get_attribute(f"#plot {mark}", attribute))
            assert place == pytest.approx(lowest[0], abs=1)
        assert "the least error" in page.inner_text("#cost")
        save(page)
        strength = report_of("film")["strength"]
        assert strength == pytest.approx(2 ** (lowest[0] / 80 - 2), rel=0.01)
        assert f"--strength {strength}" in page.inner_text("#command")  # so it is not the tuned one
        choose(page, "#denoiser", "fused-lasso")
        assert [page.inner_text(each) for each in ("#command", "#facts")] == first

        choose(page, "#joint", "T")  # What the user set stays.
        choose(page, "#denoiser", "gaussian")
        assert page.input_value("#joint") == "T"


def test_a_flat_area_shows_its_level_and_survives_a_slip_or_escape(page, here):
    write_image("wide.png", np.random.default_rng(0).normal(120, 5, (400, 600)).astype("u1"))
    with serving(here, "wide.png", *QUICK, "--sigma", "9") as address:
        opened(page, address)
        page.locator("#divider").press("Home")
        page.click("#draw")
        assert "at least 12 pixels" in page.inner_text("#hint")
        drag(page, 80, 80)
        settle(page)
        command = page.inner_text("#command")
        assert "--flat" in command
        assert float(page.input_value("#sigma")) == pytest.approx(5, abs=0.3)
        for _ in range(3):
            page.click("#out")
        page.click("#draw")
        drag(page, 3, 3)
        drag(page, 30, 20, "Escape")
        settle(page)
        assert page.inner_text("#command") == command
        page.click("#forget")
        assert page.input_value("#sigma") == "9"


def test_a_dropped_zarr_2_store_opens_and_its_controls_are_within_reach(page, here):
    zarr = pytest.importorskip("zarr")
    zarr.create_array("in.zarr", data=NOISY, chunks=(48, 64), zarr_format=2)
    with serving(here, *QUICK) as address:
        page.goto(address)
        drop(page, here / "in.zarr")
        settle(page)
        assert middle(page)[0] == NOISY[48, 64]
        assert page.locator("#components").is_disabled()
        for control in ("#black", "#gamma", "#full"):
            assert page.locator(control).bounding_box()["y"] < page.viewport_size["height"] - 30
        for layer, words in (("Removed", "plain noise"), ("Error map", "from the truth")):
            page.get_by_role("button", name=layer).click()
            assert words in page.inner_text("#hint")
        page.get_by_role("button", name="Before and after").click()
        zoom = page.inner_text("#actual")
        page.hover("#divider")
        page.mouse.wheel(0, -200)
        page.wait_for_selector(f"#actual:not(:text-is('{zoom}'))")
