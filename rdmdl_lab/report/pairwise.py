"""Views of single pairs: which term decided them, and which ones a method gets wrong."""

from collections import Counter
from itertools import chain

import numpy as np

from .._support.terminal import count
from ..results.run import Run
from .comparison import Comparison
from .published import published_for
from .table import Cell, Section, Table, percent

# Whether the cause term, and the conditional term, point the right way.
_OUTCOMES = {
    "both right": (True, True),
    "only cause right": (True, False),
    "only conditional right": (False, True),
    "both wrong": (False, False),
}
_MOST_ROWS_SHOWN = 60


def _term(run: Run, shorter_if_forward: str, other: str) -> np.ndarray:
    """One term of each pair's margin. Two infinite lengths differ by 0."""
    first, second = run.column(f"length_{shorter_if_forward}"), run.column(f"length_{other}")
    gap = np.subtract(second, first, out=np.zeros(len(first)), where=first != second)
    return gap * run.column("truth")


def dominance_shares(run: Run) -> list[float] | None:
    """For each outcome, the share of weight where the cause term, then the other, is larger."""
    cause, conditional = _term(run, "x", "y"), _term(run, "y_given_x", "x_given_y")
    known = ~np.isnan(cause) & ~np.isnan(conditional)
    if not known.any():
        return None
    leads = np.abs(cause) > np.abs(conditional)
    return [
        float(run.weights[known & ((cause > 0) == a) & ((conditional > 0) == b) & side].sum())
        / float(run.weights.sum())
        for a, b in _OUTCOMES.values()
        for side in (leads, ~leads)
    ]


def dominance(comparison: Comparison) -> Section:
    section = Section(
        "dominance",
        "Cause term against conditional term",
        "Shares of the weight in %, by which of L(Y) − L(X) and L(X|Y) − L(Y|X) points the right "
        "way. In each cell the cause term is the larger on the left, and the conditional term on "
        "the right. A term of 0 is not right, and failed pairs are in no cell.",
    )
    names = [
        f"{outcome.replace(' ', '_')}_{term}_dominant"
        for outcome in _OUTCOMES
        for term in ("cause", "conditional")
    ]
    tables: dict[str, list[list[Cell | str]]] = {}
    for method, dataset, run in chain(*comparison.ranked.values()):
        rows = [(method, dominance_shares(run), run.info.in_sample)]
        if (paper := published_for(run.info)) and paper.dominance:
            quoted = [round(v / 100, 3) for v in paper.dominance]
            rows.append((f"{paper.name} (published)", quoted, False))
        for label, shares, fitted in rows:
            if shares:
                texts = [percent(share) for share in shares]
                halves = zip(texts[::2], texts[1::2], strict=True)
                cells = [Cell(f"{a} / {b}", fitted=fitted) for a, b in halves]
                tables.setdefault(dataset, []).append([label, *cells])
                record = dict(zip(names, shares, strict=True)) | {"in_sample": fitted}
                section.records.append({"method": label, "dataset": dataset, **record})
    section.tables.extend(Table(name, ["method", *_OUTCOMES], r) for name, r in tables.items())
    return section


def errors(comparison: Comparison) -> Section:
    section = Section(
        "errors",
        "Wrong pairs",
        "The pairs that each method gets wrong, its most confident errors first, and then those it "
        "failed on or left undecided. The margin is the score in favour of the true direction.",
    )
    misses = {entry: _misses(entry.run) for entry in comparison.finished}
    methods = Counter(entry.dataset for entry in misses)
    missed_by = Counter((e.dataset, row["pair_id"]) for e, rows in misses.items() for row in rows)
    header = ["pair", "margin", "rows", "weight", "missed by", "note"]
    for entry, missed in misses.items():
        method, dataset, run = entry
        section.records.extend(
            {"method": method, "dataset": dataset, **row, "in_sample": run.info.in_sample}
            for row in missed
        )
        rows: list[list[Cell | str]] = [
            [
                row["pair_id"],
                Cell(f"{row['margin']:.3g}"),
                Cell(f"{row['n']:,}"),
                Cell(f"{row['weight']:.3g}"),
                Cell(f"{missed_by[dataset, row['pair_id']]} of {methods[dataset]}"),
                row["note"],
            ]
            for row in missed[:_MOST_ROWS_SHOWN]
        ]
        title = f"{entry.marked} on {dataset}: {len(missed)} of {count(len(run.weights), 'pair')}"
        if len(missed) > len(rows):
            title += f" (the first {len(rows)}; errors.csv has all)"
        section.tables.append(Table(title, header, rows))
    return section


def _misses(run: Run) -> list[dict]:
    ids, statuses, reasons = (run.texts(name) for name in ("pair_id", "status", "reason"))
    return [
        {
            "pair_id": ids[i],
            "margin": float(run.margins[i]) + 0.0,
            "n": int(run.sizes[i]),
            "weight": float(run.weights[i]),
            "note": f"{statuses[i]}: {reasons[i]}" if reasons[i] else "",
        }
        for i in np.argsort(run.margins, kind="stable")
        if run.margins[i] <= 0
    ]
