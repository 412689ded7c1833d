import os
from functools import partial

import pytest
from matplotlib.figure import Figure

from rdmdl_lab.report import rendering

from support import wait_for


@pytest.mark.slow
def test_a_worker_renders_the_same_files_as_this_process(tmp_path, monkeypatch):
    this_process = os.getpid()

    def draw(number):
        if os.getpid() == this_process:
            wait_for(lambda: list(tmp_path.glob("6-*")))  # Until the worker has finished the last.
        (tmp_path / f"{number}-{os.getpid()}").touch()
        figure = Figure(figsize=(2, 1))
        figure.add_subplot(title=f"Costs $1 to ${number}").plot([0, number])
        return figure

    draws = [partial(draw, number) for number in range(8)]
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    helped = rendering.render_all(draws, iter)
    assert not (tmp_path / f"7-{os.getpid()}").exists()
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    alone = rendering.render_all(draws, iter)
    assert [files.png for files in helped] == [files.png for files in alone]
    assert [files.pdf for files in helped] == [files.pdf for files in alone]
