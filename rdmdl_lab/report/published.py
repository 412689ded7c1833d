"""The figures published in the RDMDL paper, and the table that sets them beside ours."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import yaml

from .._support.files import CONF
from ..results.metrics import METRIC_NAMES
from ..results.naming import format_settings, is_perturbed
from ..results.run import RunInfo
from .comparison import Comparison
from .entry import row_fields
from .table import Cell, ReportTable, Row, Section, percent

PUBLISHED_FILE = CONF / "published.yaml"


@dataclass(frozen=True)
class Published:
    """A row of the paper, in %. ``differs`` lists the settings that only the paper's run had."""

    name: str
    figures: dict[str, float]
    dominance: list[float] | None
    differs: str


@cache
def published_rows() -> list[dict[str, Any]]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(PUBLISHED_FILE.read_bytes(), loader)["rows"]


def published_for(info: RunInfo) -> Published | None:
    """The paper's row for this run's method and data set, if it has one."""
    if is_perturbed(info.settings):
        return None
    dataset = info.settings["dataset"]
    ignored = ("dataset", "seed", "time_limit")
    changed = {key: info.settings[key] for key in info.changed if key not in ignored}
    for row in published_rows():
        exact = row["settings"] | row.get("paper", {})
        same_method = row["settings"].items() <= changed.items() <= exact.items()
        if same_method and dataset in row["figures"]:
            figures = dict(zip(METRIC_NAMES, row["figures"][dataset], strict=False))
            differs = format_settings(exact, [key for key in exact if key not in changed])
            return Published(row["name"], figures, row.get("dominance"), differs)
    return None


def published_figures(info: RunInfo) -> dict[str, float]:
    """The paper's figures in %, if it ran exactly these settings."""
    paper = published_for(info)
    return paper.figures if paper and not paper.differs else {}


def published_comparison(comparison: Comparison) -> Section:
    section = Section(
        "published",
        "Comparison with the paper",
        "Our results in %, each followed by the figure published by Brogueira and Figueiredo. "
        "The published figures are quoted, not recomputed.",
    )
    rows: dict[str, list[Row]] = {}
    for entry in comparison.finished:
        paper = published_for(entry.info)
        if paper is None:
            continue
        ours = {metric: entry.metrics[metric] for metric in METRIC_NAMES}
        quoted = {metric: f"published {value}" for metric, value in paper.figures.items()}
        cells = [Cell(percent(value), quoted.get(metric, "")) for metric, value in ours.items()]
        name = f"{paper.name}, run with {paper.differs}" if paper.differs else paper.name
        rows.setdefault(entry.dataset, []).append([entry.caption, *cells, name])
        section.records.extend(
            entry.record(run)
            | {"published_as": name}
            | {metric: run.metrics[metric] for metric in METRIC_NAMES}
            | {f"published_{m}": round(value / 100, 3) for m, value in paper.figures.items()}
            | row_fields([entry])
            for run in entry.runs
        )
    header = ["method", *METRIC_NAMES.values(), "published as"]
    section.tables.extend(ReportTable(dataset, header, table) for dataset, table in rows.items())
    return section
