"""Selectors, such as ``cause=knn cause.k=5``: which rows and data sets they match."""

import shlex
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from ..errors import LabError
from ..results.identity import UNLISTED_DEFAULTS, role
from ..results.labels import dataset_labels, method_labels
from ..results.run import RunInfo
from ..results.spec import ReportSpec
from ..settings import format_value

_MAX_SUGGESTIONS = 40

# A run with the label of its row or of its data set.
Labelled = tuple[RunInfo, str]


def selector_words(selector: str) -> set[str]:
    """A selector's words, with numbers as labels have them. Quotes keep a word together."""
    text = selector.replace(", ", " ")
    try:
        words = shlex.split(text.replace("\\", "\\\\"))
    except ValueError:
        words = text.split()
    return set(map(_normalise, words))


def _normalise(word: str) -> str:
    key, _, value = word.partition("=")
    with suppress(ValueError):
        if "." in key and not value.isdigit():
            return f"{key}={format_value(float(value))}"
    return word


def _fits(selector: str, info: RunInfo, label: str, keys: Collection[str], *more: str) -> bool:
    """Whether each word is one of these settings, a part of the label, or among ``more``."""
    settings = UNLISTED_DEFAULTS | info.settings
    known = {f"{key}={format_value(settings[key])}" for key in keys}
    known |= {str(settings[key]) for key in keys if "." not in key}
    known |= {*label.split(", "), *more}
    return selector == label or selector_words(selector) <= set(map(_normalise, known))


def matches_run(selector: str, info: RunInfo, label: str) -> bool:
    """Whether a selector is a label of the run's row, or some of its settings or its version."""
    return _matches_row(selector, info, label, info.settings)


def _matches_row(selector: str, info: RunInfo, label: str, keys: Collection[str]) -> bool:
    more = info.code_version, f"label={info.label}"
    return selector == info.label or _fits(selector, info, label, keys, *more)


def matches_data(selector: str, info: RunInfo, label: str) -> bool:
    """Whether a selector is the label of the run's data, or some of its settings and seeds."""
    keys = [key for key in UNLISTED_DEFAULTS | info.settings if role(key) in ("dataset", "seed")]
    return _fits(selector, info, label, keys)


def find_rows(spec: ReportSpec, name: str, runs: Sequence[Labelled]) -> list[str]:
    """The labels that a row of the spec matches. Several need ``select_on``."""
    selector = (spec.rows or {})[name]
    found = [
        label
        for info, label in runs
        if _matches_row(selector, info, label, [k for k in info.settings if role(k) == "method"])
    ]
    labels = _check_found(f"the row {name!r}", selector, found, runs)
    if len(labels) > 1 and not spec.select_on:
        raise LabError(
            f"the row {name!r} ({selector}) matches {len(labels):,} rows; add select_on to choose "
            f"the best, or name one of: {list_labels(labels)}"
        )
    return labels


def find_datasets(what: str, selector: str, runs: Sequence[Labelled], one: bool) -> list[str]:
    """The labels of the data sets that a selector matches. ``what`` names it in an error."""
    found = [label for info, label in runs if matches_data(selector, info, label)]
    labels = _check_found(what, selector, found, runs)
    if one and len(labels) > 1:
        raise LabError(
            f"{what} ({selector}) matches {len(labels):,} data sets; name one of: "
            + list_labels(labels)
        )
    return labels


def _check_found(what: str, selector: str, found: list[str], runs: Sequence[Labelled]) -> list[str]:
    if not found:
        labels = list_labels(label for _, label in runs)
        raise LabError(f"no run matches {what} ({selector}); choose from: {labels}")
    # A whole label is one row, although its words may fit those that have further settings.
    return [selector] if selector in found else list(dict.fromkeys(found))


def list_labels(labels: Iterable[str]) -> str:
    """Labels for an error message, each one once."""
    distinct = list(dict.fromkeys(labels))
    if len(distinct) > _MAX_SUGGESTIONS:
        distinct[_MAX_SUGGESTIONS:] = ["…"]
    return " | ".join(distinct)


def check_baseline(infos: Sequence[RunInfo], baseline: str | None) -> None:
    """Raise a ``LabError`` that lists the rows if ``baseline`` matches none of them."""
    labels = method_labels(infos)
    if baseline and not any(matches_run(baseline, *run) for run in zip(infos, labels, strict=True)):
        raise LabError(
            f"no run matches the baseline {baseline!r}; choose from: {list_labels(labels)}"
        )


def check_selectors(infos: Sequence[RunInfo], spec: ReportSpec) -> None:
    """Refuse a spec that does not fit these jobs, before they run."""
    rows = list(zip(infos, method_labels(infos), strict=True))
    for name in spec.rows or ():
        find_rows(spec, name, rows)
    data = list(zip(infos, dataset_labels(infos, ["perturbation"]), strict=True))
    names = spec.datasets or {}
    for name, selector in names.items():
        find_datasets(f"the data set {name!r}", selector, data, one=True)
    for selector in spec.select_on or ():
        find_datasets("select_on", names.get(selector, selector), data, one=False)
    if spec.baseline not in (spec.rows or ()):
        check_baseline(infos, spec.baseline)
