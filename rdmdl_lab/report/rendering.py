"""Rendering a report's figures as PNG and PDF, with the help of a second process if it has many."""

import tempfile
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import loky
import matplotlib
from matplotlib.figure import Figure

from .._support.drawing import figure_style, light_font, render_figure
from ..execution.worker import Worker

# A worker needs about as long to start as this process needs for five figures.
_MIN_FIGURES_FOR_WORKER = 8

Draw = Callable[[], Figure]

# In the worker: the style and the font, which stay in effect until it is killed.
_worker_style = ExitStack()


class Rendered(NamedTuple):
    """The files of one figure."""

    png: bytes
    pdf: bytes
    inches_wide: float


def render_all(draws: list[Draw], track: Callable[[list], Iterable]) -> list[Rendered]:
    """Render each figure.

    This process starts at the first figure, and the worker at the last. Whatever the worker has not
    finished in time is rendered here, so nothing waits for it, and its failure costs nothing.
    """
    rendered: dict[int, Rendered] = {}
    is_done = threading.Event()
    if len(draws) >= _MIN_FIGURES_FOR_WORKER and loky.cpu_count() > 1:
        settings = {
            key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"
        }
        arguments = (settings, draws, rendered, is_done)
        threading.Thread(target=_render_in_worker, args=arguments, daemon=True).start()
    try:
        with figure_style(), light_font():
            for index in track(list(range(len(draws)))):
                if index not in rendered:
                    rendered[index] = _render(draws[index])
    finally:
        is_done.set()
    return [rendered[index] for index in range(len(draws))]


def _render(draw: Draw) -> Rendered:
    figure = draw()
    png, pdf = render_figure(figure, "png"), render_figure(figure, "pdf")
    return Rendered(png, pdf, figure.get_figwidth())


def _render_in_worker(
    settings: dict[Any, Any],
    draws: list[Draw],
    rendered: dict[int, Rendered],
    is_done: threading.Event,
) -> None:
    # After any failure, the main process renders what is left.
    with suppress(Exception), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        worker = Worker()
        try:
            worker.call(_apply_style, settings, scratch)
            for index in reversed(range(len(draws))):
                # The main process is at work on the figure after its last finished one.
                if is_done.is_set() or index - 1 in rendered or index == 0:
                    return
                rendered.setdefault(index, worker.call(_render, draws[index]))
        finally:
            worker.kill()


def _apply_style(settings: dict[Any, Any], scratch: str) -> None:
    """Give the worker the main process's Matplotlib settings, and then the lab's style."""
    tempfile.tempdir = scratch  # The worker is killed, so it cannot remove its own files.
    for style in (matplotlib.rc_context(settings), figure_style(), light_font()):
        _worker_style.enter_context(style)
