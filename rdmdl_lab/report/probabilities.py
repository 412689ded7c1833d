"""Log loss, and how often confident answers are right, for the runs whose scores are log-odds."""

import math

import numpy as np

from ..results.metrics import accuracy, log_loss
from ..results.run import Run
from .comparison import Comparison
from .table import Cell, Section, Table, percent

_CONFIDENT = 0.8


def bits_text(run: Run) -> str:
    bits = float(log_loss(run.margins, run.weights))
    return "∞" if math.isinf(bits) else f"{bits:.3f}"


def probabilities(comparison: Comparison) -> Section:
    section = Section(
        "probabilities",
        "Probabilities",
        "For the methods whose score is log-odds. Log loss is in bits, where chance is 1 and less "
        "is better. The other figures are shares of the weight, in %.",
    )
    header = ["method", "log loss", f"stated at {_CONFIDENT:.0%} or more", "right among those"]
    for dataset, entries in comparison.ranked.items():
        rows: list[list[Cell | str]] = []
        for entry in (entry for entry in entries if entry.run.info.log_odds):
            run = entry.run
            least = math.log(_CONFIDENT / (1 - _CONFIDENT)) - 1e-12
            confident = run.weights * (np.abs(run.margins) >= least)
            share = float(confident.sum() / run.weights.sum())
            right = float(accuracy(run.margins, confident)) if share else None
            texts = bits_text(run), percent(share), "–" if right is None else percent(right)
            rows.append([entry.marked, *map(Cell, texts)])
            section.records.append(
                {"method": entry.method, "dataset": dataset}
                | {"log_loss": float(log_loss(run.margins, run.weights))}
                | {"confident": share, "confident_accuracy": right, "in_sample": run.info.in_sample}
            )
        if rows:
            section.tables.append(Table(dataset, header, rows))
    return section
