"""The command serving its page, and Chromium looking at it."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# How long after a move of the slider every visible tile has come and been painted.
SLIDE = """async (position) => {
  const slider = document.getElementById("strength"), canvas = document.getElementById("picture");
  const start = performance.now();
  slider.value = position;
  slider.dispatchEvent(new Event("input"));
  while (canvas.ariaBusy === "true") await new Promise((resolve) => setTimeout(resolve, 2));
  await new Promise(requestAnimationFrame);
  slider.dispatchEvent(new Event("change"));
  return performance.now() - start;
}"""


@contextmanager
def serving(folder, *words):
    """Yields the address. Ctrl-C must then end the command, quietly."""
    command = [sys.executable, "-m", "denoise_tune", *words, "--view", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, preexec_fn=_heed_ctrl_c, **pipes) as process:
        try:
            yield process.stdout.readline().strip()
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=20)[1]
            assert (process.returncode, said.count("\n")) == (0, 1), said
        finally:
            process.kill()


def _heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


def settle(page):
    """Wait until the tuning has ended and its picture is drawn."""
    for selector, state in (
        ("#save:enabled", "visible"),
        ("#job", "hidden"),
        ("[aria-busy=false]", "attached"),
    ):
        page.wait_for_selector(selector, state=state, timeout=300_000)
