"""The best row of a sweep, beside what picking it earns."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._support.terminal import count
from ..results.selection_bias import FOLDS, LEAST_SOURCES, REPEATS, picking
from .comparison import Block, Comparison, columns_of, mean_of
from .table import Cell, Section, Table, percent

_METRICS = ("auroc", "accuracy")


@dataclass(frozen=True)
class Curse:
    """The best of ``rows`` rows by AUROC, its own figures, and those that picking earns.

    ``earned`` is empty where the sources are too few. ``share`` is how often it was the pick.
    """

    best: str
    rows: int
    fitted_rows: int
    own: dict[str, float]
    earned: dict[str, float]
    share: float | None

    @property
    def note(self) -> str:
        notes = [f"Leaves out {count(self.fitted_rows, 'row')} fitted on this data."]
        notes *= bool(self.fitted_rows)
        notes += [f"Picking needs {LEAST_SOURCES} sources or more."] * (not self.earned)
        return " ".join(notes)

    def __str__(self) -> str:
        if not self.earned:
            return ""
        return (
            f"The best of {self.rows:,} rows has an AUROC of {percent(self.own['auroc'])}. Picking "
            f"on some sources and scoring on the others earns {percent(self.earned['auroc'])}. "
            f"{self.note}"
        ).strip()


def curse_of(block: Block, datasets: Sequence[str]) -> Curse | None:
    """None without a choice. A row fitted on the data has seen every fold, and is left out."""
    key = tuple(datasets)
    if key not in block.pickings:
        block.pickings[key] = _curse(block, datasets)
    return block.pickings[key]


def _curse(block: Block, datasets: Sequence[str]) -> Curse | None:
    finished = {m: runs for m in block.methods if (runs := block.finished(m, datasets))}
    rows = {m: runs for m, runs in finished.items() if not block.is_fitted(m, datasets)}
    if len(rows) < 2:
        return None
    best = max(rows, key=lambda method: mean_of(rows[method], "auroc"))
    result = picking(list(rows.values()))
    return Curse(
        best,
        len(rows),
        len(finished) - len(rows),
        {metric: mean_of(rows[best], metric) for metric in _METRICS},
        {metric: getattr(result, metric) for metric in _METRICS} if result else {},
        float(result.shares[list(rows).index(best)]) if result else None,
    )


def winners_curse(comparison: Comparison) -> Section:
    section = Section(
        "picking",
        "The winner's curse",
        "The best row is flattered by having been picked. To see what picking earns, the row of "
        "highest AUROC is chosen on some sources and scored on the others, in "
        f"{REPEATS} rounds of up to {FOLDS} folds. Quote that figure. It is at least as uncertain "
        "as a row's own, and still a little high after an adaptive search, whose later trials "
        "were proposed with all sources in view. Figures are in %.",
    )
    header = ["data set", "rows", "best row", "its AUROC", "AUROC earned"]
    header += ["its accuracy", "accuracy earned", "folds that pick it", "note"]
    rows: list[list[Cell | str]] = []
    for block in comparison.blocks:
        for column, datasets in columns_of(block).items():
            if not (curse := curse_of(block, datasets)):
                continue
            figures: dict[str, float | None] = {}
            for metric in _METRICS:
                figures |= {f"best_{metric}": curse.own[metric], metric: curse.earned.get(metric)}
            figures["best_picked"] = curse.share
            cells = [
                Cell("–")
                if value is None
                else Cell(percent(value), tone="best" if name in _METRICS else "")
                for name, value in figures.items()
            ]
            rows.append([column, Cell(f"{curse.rows:,}"), curse.best, *cells, curse.note])
            section.records.append(
                {"dataset": column, "rows": curse.rows, "best": curse.best}
                | figures
                | {"in_sample_rows_left_out": curse.fitted_rows}
            )
    if rows:
        width = len(header) - (not any(row[-1] for row in rows))
        section.tables.append(Table("Picking by AUROC", header[:width], [r[:width] for r in rows]))
    return section
