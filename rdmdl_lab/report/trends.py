"""Figures of AUROC and accuracy against a numeric setting."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.figure import Figure

from ..results.metrics import METRIC_NAMES
from .charts import Dots, search_chart, trend_chart
from .comparison import Entry, Estimate
from .labels import labels, settings_of

_MOST_PANELS = 12
_MOST_LINES = 32
_LEAST_VALUES = 3
_LEAST_DOTS = 8


def trends(entries: list[Entry]) -> Iterator[tuple[str, str, Callable[[], Figure]]]:
    """Each figure's setting, its caption, and what draws it.

    A setting gets lines where it takes three values or more with all else the same. A search
    varies several settings at once and leaves few such lines, so it gets dots.
    """
    changed = (key for entry in entries for key in entry.run.info.changed if _has(entry, key))
    keys = [key for key in dict.fromkeys(changed) if not key.endswith("seed")]
    for key in keys:
        having = [entry for entry in entries if _has(entry, key)]
        joined = _on_lines(having, key)
        values = {entry.run.info.settings[key] for entry in having}
        missed = values - {entry.run.info.settings[key] for entry in joined}
        lines = _panels(joined, key, [key])
        lines_will_do = bool(lines) and len(missed) < _LEAST_DOTS
        is_spread = len(values) >= _LEAST_VALUES and len(having) >= _LEAST_DOTS
        if is_spread and not lines_will_do and (dots := _panels(having, key, keys)):
            caption = f"Against {key}: a dot for each run, while other settings vary too"
            yield key, caption, partial(search_chart, key, dots)
        elif lines:
            yield key, f"Against {key}", partial(trend_chart, key, lines)


def _has(entry: Entry, key: str) -> bool:
    return type(entry.run.info.settings.get(key)) in (int, float)


def _on_lines(entries: list[Entry], key: str) -> list[Entry]:
    lines: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        rest = [settings_of(entry.run.info, side, [key]) for side in ("method", "dataset")]
        lines[json.dumps(rest, sort_keys=True)].append(entry)
    return [entry for line in lines.values() if len(line) >= _LEAST_VALUES for entry in line]


def _panels(
    entries: list[Entry], key: str, without: list[str]
) -> dict[str, dict[str, dict[str, Dots]]]:
    """The runs by metric, data set and method, or nothing if they are too many to tell apart."""
    infos = [entry.run.info for entry in entries]
    methods, datasets = labels(infos, "method", without), labels(infos, "dataset", without)
    if len(set(datasets)) > _MOST_PANELS or len(set(methods)) > _MOST_LINES:
        return {}
    panels: dict = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for (_, _, run), method, dataset in zip(entries, methods, datasets, strict=True):
        for metric in ("auroc", "accuracy"):
            dots = panels[METRIC_NAMES[metric]][dataset][Entry(method, dataset, run).marked]
            dots.append((run.info.settings[key], Estimate.of(run, metric)))
    return panels
