"""The figure of an estimator's convergence: one panel for each quantity and source."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from .._support.drawing import COLOURS, figure_style, render_figure
from .estimates import Validation
from .sources import QUANTITIES


def draw_convergence(validations: Sequence[Validation], title: str, suffix: str) -> bytes:
    """The content of a figure's file, with each estimate and its truth against the sample size."""
    with figure_style():
        figure = Figure(figsize=(10, 0.4 + 2.5 * len(validations)), layout="constrained")
        figure.suptitle(title, x=0.005, ha="left", fontweight="bold")
        bands = figure.subfigures(len(validations), squeeze=False)[:, 0]
        for band, validation in zip(bands, validations, strict=True):
            sources = list(dict.fromkeys(estimate.source for estimate in validation.estimates))
            panels = band.subplots(1, len(sources), sharey=True)
            band.suptitle(QUANTITIES[validation.quantity], x=0.005, ha="left")
            for axes, source in zip(panels, sources, strict=True):
                estimates = [e for e in validation.estimates if e.source == source]
                rows = [e.rows for e in estimates]
                axes.plot(rows, [e.value for e in estimates], "o-", c=COLOURS[0], label="estimate")
                axes.plot(rows, [e.truth for e in estimates], "x--", c=COLOURS[6], label="truth")
                axes.set_xlim(rows[0] / 1.5, rows[-1] * 1.5)
                axes.set(xscale="log", xlabel="rows", xticks=rows)
                axes.xaxis.set_major_formatter(EngFormatter(sep=""))
                axes.minorticks_off()
                axes.set_title(source, fontsize=9)
            is_dimension = validation.quantity == "dimension"
            panels[0].set_ylabel("dimension" if is_dimension else "bits per row")
            panels[0].legend()
        return render_figure(figure, suffix)
