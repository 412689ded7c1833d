import os
from functools import partial

import pytest
from matplotlib.figure import Figure

from rdmdl_lab.report import rendering

from support import wait_for


@pytest.mark.slow
def test_a_worker_renders_the_same_pictures_as_this_process(tmp_path, monkeypatch):
    def draw(number):
        (tmp_path / f"{number}-{os.getpid()}").touch()
        figure = Figure(figsize=(2, 1))
        figure.add_subplot(title=f"Costs $1 to ${number}").plot([0, number])
        return figure

    def after_the_worker_has_begun(indices):
        wait_for(lambda: list(tmp_path.glob("6-*")))
        return indices

    draws = [partial(draw, number) for number in range(8)]
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    helped = rendering.render_all(draws, after_the_worker_has_begun)
    assert not (tmp_path / f"7-{os.getpid()}").exists()
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    alone = rendering.render_all(draws, iter)
    assert [files.png for files in helped] == [files.png for files in alone]
