"""The figure of all links in a table: a matrix of strengths, with an arrow for each direction."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._support.drawing import shorten_label
from ..ensemble import CONFIDENT
from .answer import NO_DEPENDENCE, Answer

_CELL_INCHES, _MAX_INCHES = 0.5, 16


def table_figure(answers: Sequence[Answer], names: Sequence[str]) -> Figure:
    """Draw a cell for each pair. ``names`` gives the order of the variables."""
    rows = [name for name in names if any(answer.x == name for answer in answers)]
    columns = [name for name in names if any(answer.y == name for answer in answers)]
    cell = min(_CELL_INCHES, _MAX_INCHES / max(len(rows), len(columns)))
    size = max(cell * len(columns) + 3.8, 7), max(cell * len(rows) + 2.8, 4.7)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    signed = ScalarMappable(Normalize(-1, 1), colormaps["RdBu"])
    unsigned = ScalarMappable(Normalize(0, 1), colormaps["Greens"])
    pixels, font_size = np.ones((len(rows), len(columns), 4)), 20 * cell
    for answer in answers:
        row, column, link = rows.index(answer.x), columns.index(answer.y), answer.association
        if not link or answer.is_artefact or answer.status == NO_DEPENDENCE:
            pixels[row, column, :3] = 0.93
            if answer.is_artefact:
                axes.text(
                    column, row, "×", ha="center", va="center", color="#999999", size=font_size
                )
            continue
        scale = signed if link.sign else unsigned
        pixels[row, column] = scale.to_rgba(np.array((link.sign or 1) * link.strength))
        if answer.is_decided:
            text = "↑" if answer.direction == "x->y" else "←"
            if answer.confidence and cell >= 0.3:
                text += f"\n{answer.confidence:.0%}"
            is_firm = not link.is_weak and (answer.confidence or 1) >= CONFIDENT
            colour = "white" if link.strength > 0.6 else "#777777" if link.is_weak else "black"
            weight = "bold" if is_firm else "normal"
            axes.text(
                column, row, text, ha="center", va="center", c=colour, size=font_size, weight=weight
            )

    axes.imshow(pixels, interpolation="nearest", aspect="auto")
    axes.set_xticks(range(len(columns)), [shorten_label(name, 24) for name in columns])
    axes.set_yticks(range(len(rows)), [shorten_label(name, 24) for name in rows])
    axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, length=0)
    axes.tick_params(labelsize=min(9, 45 * cell))
    axes.tick_params(axis="x", labelrotation=90)
    axes.grid(False)
    axes.hlines(np.arange(len(rows)) - 0.5, -0.5, len(columns) - 0.5, "#DDDDDD", lw=0.5)
    axes.vlines(np.arange(len(columns)) + 0.5, -0.5, len(rows) - 0.5, "#DDDDDD", lw=0.5)
    axes.spines[:].set_visible(False)
    shrink = min(1, 3 / size[1])
    if any(answer.association and not answer.association.sign for answer in answers):
        label = "strength without a sign\n(categories, or not monotone)"
        figure.colorbar(unsigned, ax=axes, shrink=shrink, label=label, pad=0.01)
    time = answers[0].time
    label = "correlation of the changes" if time else "rank correlation"
    figure.colorbar(signed, ax=axes, shrink=shrink, label=label, pad=0.03)
    meaning = f"the variable that follows in {time}" if time else "the likely effect"
    note = (
        f"An arrow points to the name of {meaning}, and is grey if the link is weak. A coloured "
        "cell without one is a link with no clear direction. A grey cell has no detectable "
        "dependence, or with × an identifier, a computed column or another artefact. Each pair is "
        "judged alone, so these arrows are not a causal graph: a link may run through, or come "
        "from, a third variable."
    )
    figure.suptitle("Pairwise links", fontweight="bold")
    figure.supxlabel(textwrap.fill(note, int(13 * size[0])), size=9)
    return figure
