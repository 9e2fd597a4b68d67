"""What the page is told."""

import re
import threading
import time
from string import Formatter

import numpy as np
import pytest

from denoise_tune.advice import FINDINGS, Advice
from denoise_tune.runs.options import Call, Options
from denoise_tune.viewer.session import MOST_TABS, Session
from denoise_tune.viewer.wording import for_page
from denoise_tune.viewer.workspace import Workspace


class Held(Workspace):
    """Reads no file until it is let go."""

    def __init__(self, call):
        super().__init__(call)
        self.let_go = threading.Event()

    def read(self, file, choices):
        self.let_go.wait()
        return super().read(file, choices)


@pytest.fixture
def session(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(100, 10, (5, 32, 32)))
    options = Options(fast=True, alphas=(0.1,), denoiser="gaussian", out_dir=tmp_path / "out")
    return Session(Held(Call((tmp_path / "a.npy",), options)))


def finished(session, name):
    session.workspace.let_go.set()
    while (state := session.tab(name).state())["job"]:
        time.sleep(0.01)
    return state


def test_a_tab_cancels_only_its_own_tuning(session):
    for name in "ab":
        session.tab(name).open()
    session.tab("a").cancel()
    cancelled, other = (finished(session, name) for name in "ab")
    assert cancelled["messages"] == [("note", "Reading was cancelled.")]
    assert other["tuning"]
    assert (cancelled["tuning"], other["messages"]) == (None, [])
    assert session.tab("a").tiles(other["result"]) is None


def test_a_tab_that_was_long_idle_gives_up_its_pixels_but_not_its_choices(session):
    session.tab("a").choose(0, {"sigma": "9"})
    finished(session, "a")
    for number in range(MOST_TABS):
        session.tab(str(number))
    assert session.tab("a").state()["result"] is None
    session.tab("a").open()
    assert finished(session, "a")["tuning"]["sigma"] == 9


@pytest.mark.parametrize("code", FINDINGS)
def test_each_warning_is_worded_for_the_page(code):
    names = [name for _, name, *_ in Formatter().parse(FINDINGS[code]) if name]
    advice = Advice.of(code, **dict.fromkeys(names, 0.25))
    assert for_page(advice) != advice
    assert not re.search("--|σ|risk|planted|[Jj]oin|{", for_page(advice))


def test_a_refusal_names_the_control_and_not_the_flag(session):
    session.tab("a").choose(0, {"denoiser": "components", "is_joint_own": True})
    ((_, text),) = finished(session, "a")["messages"]
    assert "Choose Frames" in text
    assert "--joint" not in text


def test_a_warning_keeps_its_figures():
    assert "keep 48% of its height" in for_page(Advice.of("events-erased", kept=0.48))
