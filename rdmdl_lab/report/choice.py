"""Applies a spec to a report's entries: it names them, and chooses among a row's settings."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._support.terminal import count, list_or_count
from ..errors import LabError
from ..results.identity import select_settings
from ..results.labels import method_labels
from ..results.metrics import MetricInfo
from ..results.naming import format_settings
from ..results.run import Run
from ..results.spec import ReportSpec
from .entry import Entry, mean_metric
from .marks import symbols
from .selectors import find_datasets, find_rows, list_labels, matches_data, selector_words


class Choice(NamedTuple):
    """The entries that a spec shows, under its names and in its order.

    ``candidates`` has every setting that a row matches, and ``shown`` the chosen ones. ``tuning``
    has every setting's mean on the data of ``select_on``, unless that is a shown data set.
    ``notes`` says how each was chosen, and ``warnings`` what the spec asks for in vain.
    """

    shown: list[Entry]
    candidates: list[Entry]
    tuning: list[Entry]
    notes: list[str]
    warnings: list[str]


def apply_spec(entries: list[Entry], spec: ReportSpec, metric: MetricInfo) -> Choice:
    """Name and order the entries. A row with several settings takes the best by ``metric``."""
    named = entries
    if spec.datasets:
        named = [e for item in spec.datasets.items() for e in _named_dataset(entries, *item)]
    choice = Choice([] if spec.rows else named, [] if spec.rows else named, [], [], [])
    select_on = _data_to_select_on(entries, spec)
    means = _means_to_select_on(select_on, named)
    rows = list({entry.method: (entry.info, entry.method) for entry in entries}.values())
    cells = Counter(entry.method for entry in named)
    for name in spec.rows or ():
        labels = find_rows(spec, name, rows)
        label, used = labels[0], set()
        if len(labels) > 1:
            # A tie goes to a setting that was run on more of the shown data, as a search's best is.
            labels.sort(key=lambda own: (-cells[own], own))
            label, note = _choose(name, labels, select_on, metric)
            choice.notes.append(note)
            used = pair_keys([run for entry in select_on[label].values() for run in entry.runs])
        chosen = label if len(labels) > 1 else None
        own, tuning = (
            [
                replace(e, method=name, settings=e.method, is_chosen=e.method == chosen)
                for e in some
                if e.method in labels
            ]
            for some in (named, means)
        )
        shown = [
            replace(entry, used_for_choice=bool(used and used & pair_keys(entry.runs)))
            for entry in own
            if entry.settings == label
        ]
        missing = _names(named, "dataset") - _names(shown, "dataset")
        if missing:
            problem = f"the row {name!r} ({label}) has no run on {', '.join(sorted(missing))}"
            if not shown or (len(labels) > 1 and spec.datasets):
                raise LabError(f"{problem}; run it there, and give the report that run too")
            choice.warnings.append(f"{problem[0].upper()}{problem[1:]}.")
        choice.candidates.extend(own)
        choice.tuning.extend(tuning)
        choice.shown.extend(shown)
    if spec.select_on and not choice.notes:
        choice.warnings.append("select_on has no effect, since no row matches several settings.")
        choice.tuning.clear()
    return choice


def _names(entries: Sequence[Entry], attribute: str) -> set[str]:
    return {getattr(entry, attribute) for entry in entries}


def _on_data(entries: list[Entry], what: str, selector: str, one: bool) -> Iterator[Entry]:
    """The entries on the data that a selector matches, with only the seeds that it matches."""
    runs = [(run.info, entry.dataset) for entry in entries for run in entry.runs]
    labels = find_datasets(what, selector, runs, one)
    for entry in entries:
        if entry.dataset in labels:
            own = tuple(r for r in entry.runs if matches_data(selector, r.info, entry.dataset))
            if own:
                yield replace(entry, runs=own)


def _names_perturbation(selector: str) -> bool:
    return any(word.startswith("perturbation") for word in selector_words(selector))


def _named_dataset(entries: list[Entry], name: str, selector: str) -> list[Entry]:
    found = list(_on_data(entries, f"the data set {name!r}", selector, one=True))
    if not _names_perturbation(selector):
        return [replace(entry, dataset=name) for entry in found]
    if len(perturbations := _names(found, "perturbation")) > 1:
        raise LabError(
            f"the data set {name!r} ({selector}) matches several perturbations; add the settings "
            f"of one: {list_labels(sorted(perturbations))}"
        )
    return [replace(entry, dataset=name, perturbation="") for entry in found]


def _data_to_select_on(entries: list[Entry], spec: ReportSpec) -> dict[str, dict[str, Entry]]:
    """The entries on the data of ``select_on``, by method and by the name of the data."""
    data: dict[str, dict[str, Entry]] = defaultdict(dict)
    names = spec.datasets or {}
    named = {selector: name for name, selector in names.items()}
    for text in spec.select_on or ():
        selector = names.get(text, text)
        seeds = sorted(word for word in selector_words(selector) if "seed=" in word)
        found = list(_on_data(entries, "select_on", selector, one=False))
        # Perturbed pairs count only where they are asked for, or there are no others.
        for entry in [entry for entry in found if not entry.perturbation] or found:
            label = " ".join(filter(None, [entry.dataset, entry.perturbation, *seeds]))
            data[entry.method][named.get(selector, label)] = entry
    return data


def _dataset_names(select_on: dict[str, dict[str, Entry]]) -> list[str]:
    return list(dict.fromkeys(dataset for own in select_on.values() for dataset in own))


def _means_to_select_on(select_on: dict[str, dict[str, Entry]], shown: list[Entry]) -> list[Entry]:
    """An entry for each method that finished on all the data of ``select_on``."""
    names = _dataset_names(select_on)
    dataset = names[0] if len(names) == 1 else f"mean of {list_or_count(names, 'data set', 2)}"
    complete = [
        tuple(own.values())
        for own in select_on.values()
        if len(own) == len(names) and not any(entry.failed for entry in own.values())
    ]
    shown_runs = {entry.runs for entry in shown if not entry.perturbation}
    if len(names) == 1 and all(own[0].runs in shown_runs for own in complete):
        return []
    return [
        replace(max(own, key=lambda e: len(symbols([e]))), dataset=dataset, mean_of=own)
        for own in complete
    ]


def _describe_choice(best: Entry, others: list[Entry]) -> str:
    """The settings in which an entry differs from others, or its label if they do not tell."""
    own, *rest = (select_settings(entry.info, "method") for entry in (best, *others))
    differences = [{key for key in own if other.get(key, own[key]) != own[key]} for other in rest]
    if not rest or not all(differences):
        return f"“{best.method}”"
    keys = [key for key in own if any(key in found for found in differences)]
    are_distinct = len({key.rpartition(".")[2] for key in keys}) == len(keys)
    return format_settings(own, keys, short=are_distinct)


def _choose(
    name: str, labels: list[str], select_on: dict[str, dict[str, Entry]], metric: MetricInfo
) -> tuple[str, str]:
    """The first best of some rows on the data of ``select_on``, and a sentence that says so."""
    datasets = _dataset_names(select_on)
    values = {}
    for label in labels:
        own = list(select_on.get(label, {}).values())
        if len(own) == len(datasets) and not any(e.failed or e.in_sample for e in own):
            value = mean_metric(own, metric.name)
            if not math.isnan(value):
                values[label] = metric.sign * value
    where = " and ".join(datasets)
    if not values:
        raise LabError(
            f"no setting of the row {name!r} has a finished run with a defined {metric.title} on "
            f"{where}, apart from any fitted on that data; run them there, or change select_on"
        )
    top = max(values.values())
    best = next(label for label in values if math.isclose(values[label], top, rel_tol=1e-12))
    mean = "mean " if len(datasets) > 1 else ""
    entries = {label: e for label in labels for e in select_on.get(label, {}).values()}
    settings = _describe_choice(entries.pop(best), list(entries.values()))
    note = (
        f"“{name}” uses {settings}, the best of {count(len(values), 'setting')} by {mean}"
        f"{metric.title} on {where}"
    )
    if left_out := len(labels) - len(values):
        note += f" ({left_out:,} more had no usable result there)"
    return best, f"{note}."


def pair_keys(runs: Sequence[Run]) -> set[Hashable]:
    """What recognises these runs' pairs in another run: their hash, their sources and their ids."""
    keys: set[Hashable] = set()
    for run in runs:
        if run.failed:
            continue
        settings = run.info.settings
        seed = settings.get("dataset.seed")
        # Numbers such as a size give another view of the same pairs. A path does not.
        origin = [(k, v) for k, v in settings.items() if k.partition(".")[0] == "dataset"]
        dataset = repr([(k, v) for k, v in origin if not isinstance(v, int | float)])
        keys.add(run.data_digest)
        keys.update((seed, source) for source in run.named_sources)
        keys.update((seed, dataset, pair) for pair in run.texts("pair_id"))
    return keys


def training_notes(shown: Sequence[Entry]) -> list[str]:
    """What each named row was trained on, which its label would have said."""
    trained = {e.method: e.info.trained_on for e in shown if e.settings and e.info.trained_on}
    return [f"“{name}” was trained on {' and '.join(data)}." for name, data in trained.items()]


def search_warnings(runs: Sequence[Run], shown: Sequence[Entry]) -> list[str]:
    """A sentence about the rows that are trials of a search, and are shown on its own data."""
    if not any(run.info.is_trial for run in runs):
        return []
    searched: dict[str, list[Run]] = defaultdict(list)
    labels = method_labels([run.info for run in runs])
    for run, label in zip(runs, labels, strict=True):
        if run.info.is_trial:
            searched[label].append(run)
    keys = {label: pair_keys(own) for label, own in searched.items()}
    affected = [
        entry
        for entry in shown
        if not entry.used_for_choice and (used := keys.get(entry.settings or entry.method))
        if used & pair_keys(entry.runs)
    ]
    if not affected:
        return []
    rows = list_or_count([f"“{m}”" for m in dict.fromkeys(e.method for e in affected)], "row", 2)
    where = list_or_count(list(dict.fromkeys(e.dataset for e in affected)), "data set", 3)
    return [
        f"The settings of {rows} come from a search that saw the scores on {where}, so the "
        "figures there are no independent test."
    ]
