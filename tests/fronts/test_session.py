"""What the page is told."""

import threading
import time

import numpy as np
import pytest

import denoise_tune
from denoise_tune import write_image
from denoise_tune.advice import FINDINGS
from denoise_tune.runs.options import Call, Options
from denoise_tune.viewer.session import Session
from denoise_tune.viewer.wording import REMEDIES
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
    write_image(tmp_path / "a.png", np.random.default_rng(0).integers(90, 130, (32, 32), "u1"))
    options = Options(fast=True, alphas=(0.1,), denoiser="gaussian", out_dir=tmp_path / "out")
    return Session(Held(Call((tmp_path / "a.png",), options)))


def finished(session):
    session.workspace.let_go.set()
    while (state := session.state(0))["job"]:
        time.sleep(0.01)
    return state


def test_a_tuning_that_ends_during_a_poll_is_not_missed(session, monkeypatch):
    """The page asks no more once it hears of no job."""

    def outlast_the_tuning(*_):
        monkeypatch.undo()
        return finished(session)["command"]

    monkeypatch.setattr(session.workspace, "command_line", outlast_the_tuning)
    state = session.state(0)
    assert state["job"] or state["tuning"]
    assert finished(session)["tuning"]


def test_each_remedy_of_the_page_is_for_a_warning_and_names_no_flag_of_the_page():
    assert REMEDIES.keys() <= FINDINGS.keys()
    assert not any(flag in text for flag in ("--sigma", "--flat") for text in REMEDIES.values())


def test_folders_dropped_in_two_sessions_keep_both_results(tmp_path):
    for level, day in enumerate(("day1", "day2")):
        write_image(tmp_path / "img.png", np.full((32, 32), level, "u1"))
        workspace = Workspace(Call((), Options(fast=True, out_dir=tmp_path / "out")))
        with workspace.drops.new_file(f"{day}/img.png", "key")[1] as file:
            file.write((tmp_path / "img.png").read_bytes())
        number = workspace.add(workspace.drops.folder("key"))
        list(workspace.save(number, workspace.first_choices, lambda *_: None, None))
    results = (tmp_path / "out").glob("*.png")
    assert {denoise_tune.read_image(each).pixels[0, 0] for each in results} == {0, 1}
