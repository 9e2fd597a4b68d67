"""Comparing denoisers on the page, and ranking results that were made by hand."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from benchmarks.browser import serving, settle
from denoise_tune import read_image, write_image
from tests.fronts.pages import NOISY, QUICK, report_of, save

pytest.importorskip("uvicorn")
pytestmark = pytest.mark.slow
# It leaves a mark for each run.
BLUR = """import sys
from PIL import Image, ImageFilter
open({log!r}, "a").write(".")
Image.open(sys.argv[2]).filter(ImageFilter.GaussianBlur(float(sys.argv[1]))).save(sys.argv[3])
"""
SIDES = """() => {
  const canvas = document.getElementById("picture"), pen = canvas.getContext("2d");
  const part = (x) => pen.getImageData(canvas.width / 2 + x, canvas.height / 2, 40, 40);
  return [-60, 20].map((x) => part(x).data.join());
}"""


@pytest.fixture
def blur(page, here, monkeypatch):
    """A command. No other program can be found, once the browser has started."""
    monkeypatch.setenv("PATH", "")
    write_image("a.png", NOISY[:48, :64])
    Path("blur.py").write_text(BLUR.format(log=str(here / "runs")))
    return shlex.join([sys.executable, str(here / "blur.py")]) + " {s} {input} {output}"


def sides(page):
    settle(page)
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate(SIDES)


def check_saved_as_shown_and_as_its_command_repeats(page):
    shown = page.wait_for_selector("#values:has-text('denoised')").inner_text().split()[-1]
    save(page)
    (path,) = Path("outputs").glob("a_*.png")
    saved = read_image(path).pixels
    assert saved[24, 32] == float(shown)
    _, *words = shlex.split(page.text_content("#command"))
    subprocess.run([sys.executable, "-m", "denoise_tune", *words, "-o", "again.png"], check=True)
    np.testing.assert_array_equal(read_image("again.png").pixels, saved)


def test_a_row_is_shown_beside_another_and_saved(page, here, blur):
    Path("own.toml").write_text(
        f"['<b>blur']\ncommand = '''{blur}'''\nranges.s = [0.5, 3]\n"
        "[absent]\ncommand = '<i>absent {input} {output}'\n"
    )
    with serving(here, "a.png", "--compare", "--recipes", "own.toml", "--budget", "3") as address:
        page.goto(address)
        page.wait_for_selector("#ranking .failed:has-text('<i>absent')")
        noisy, quick = sides(page)
        page.click("#pin")
        page.wait_for_selector("#before:has-text('Quick')")
        left, _ = sides(page)
        page.click("#ranking tr:has-text('<b>blur')")
        page.wait_for_selector("#command:has-text('--command')")
        still_left, right = sides(page)
        assert noisy != left == still_left
        assert right != quick
        assert "wider range" not in page.inner_text("#messages")
        check_saved_as_shown_and_as_its_command_repeats(page)
        assert report_of("a")["denoiser"] == blur
        page.fill("#sigma", "9")
        page.press("#sigma", "Enter")
        page.wait_for_selector("#ranking table", state="detached")


def test_a_program_is_not_run_again_to_show_or_save_it(page, here, blur):
    shutil.copy("a.png", "b.png")
    words = "--command", blur, "--param", "s=0.5:3", "--budget", "3", "--fast"
    with serving(here, "a.png", "b.png", *words) as address:
        page.goto(address)
        settle(page)
        assert "--param s=0.5:3.0 --budget 3" in page.text_content("#command")
        runs = Path("runs").read_text()
        page.click("[data-layer=removed]")
        settle(page)
        save(page)
        assert Path("runs").read_text() == runs
        page.click("[data-layer=error]")
        page.wait_for_selector("#values:has-text('estimated error')")
        page.click("#all")
        page.wait_for_selector("#messages .tally:has-text('2 saved')")
        page.select_option("#denoiser", "gaussian")
        settle(page)
        assert "--command" not in page.text_content("#command")


def test_results_for_the_probe_are_ranked(page, here):
    with serving(here, "a.png", *QUICK) as address:
        page.goto(address)
        settle(page)
        page.click("#by-hand summary")
        with page.expect_download() as download:
            page.click("#probe")
        download.value.save_as("probe.tif")
        probe = read_image("probe.tif").pixels
        for name, width in {"<b>smeared.png": 3, "good.png": 0.8}.items():
            write_image(name, np.rint(gaussian_filter(probe / 1, width)).astype(np.uint8))
        write_image("cut.png", probe[:40, :40])
        page.set_input_files("#results", ["<b>smeared.png", "cut.png", "good.png"])
        page.wait_for_selector("#judged td:has-text('good.png')")
        names = page.locator("#judged td:first-child").all_inner_texts()
        assert names[0] == "good.png"
        assert sorted(names[1:]) == ["<b>smeared.png", "The noisy image"]
        assert "cut.png cannot be judged" in page.inner_text("#judged .failed")
