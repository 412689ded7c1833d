"""Rendering a report's figures as PNG and PDF, with the help of a second process if it has many."""

import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import loky
import matplotlib
from matplotlib.figure import Figure

from .._support.drawing import figure_style, light_font, render_figure
from .._support.sharing import share_work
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
    """Render each figure. ``track`` wraps a list in a progress bar."""
    needs_worker = len(draws) >= _MIN_FIGURES_FOR_WORKER and loky.cpu_count() > 1
    settings = {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
    progress = iter(track(draws))
    next(progress, None)  # The bar counts an item when it is asked for the next.
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        figure_style(),
        light_font(),
    ):
        return share_work(
            _render,
            draws,
            Worker,
            int(needs_worker),
            set_up=partial(_apply_style, settings, scratch),
            on_done=lambda draw: next(progress, None),
        )


def _render(draw: Draw) -> Rendered:
    figure = draw()
    png, pdf = render_figure(figure, "png"), render_figure(figure, "pdf")
    return Rendered(png, pdf, figure.get_figwidth())


def _apply_style(settings: dict[Any, Any], scratch: str) -> None:
    """Give the worker the main process's Matplotlib settings, and then the lab's style."""
    tempfile.tempdir = scratch  # The worker is killed, so it cannot remove its own files.
    for style in (matplotlib.rc_context(settings), figure_style(), light_font()):
        _worker_style.enter_context(style)
