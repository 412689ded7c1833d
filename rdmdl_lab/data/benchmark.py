"""Turns the pairs of a data set plugin into a benchmark: cleaned, filtered and oriented."""

import hashlib
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..contracts import Dataset, Pair
from ..errors import LabError
from ..samples import as_vector, index_warning
from ..settings import require

_DIGEST_LENGTH = 32  # MLflow takes 36 characters at most.
_MAX_NAMES = 5


@dataclass(frozen=True)
class DistinctFilter:
    """The ``filter`` section of the config, which selects the pairs to score.

    Attributes
    ----------
    min_distinct, max_distinct
        Bounds on the number of distinct values divided by the number of rows. A pair is kept if
        both of its variables are within them.
    max_pairs
        Of the pairs within the bounds, keep at most this many, chosen by the run's seed.
    """

    min_distinct: float = 0.0
    max_distinct: float = 1.0
    max_pairs: int | None = None

    def __post_init__(self) -> None:
        require(
            0 <= self.min_distinct <= self.max_distinct <= 1,
            "the filter takes shares; keep 0 <= filter.min_distinct <= filter.max_distinct <= 1",
        )
        require(
            self.max_pairs is None or self.max_pairs >= 1,
            "filter.max_pairs must be 1 or more, or null for all pairs",
        )

    def keeps(self, pair: Pair) -> bool:
        """Tell whether both variables of the pair are within the bounds on distinct values."""
        if self.min_distinct == 0 and self.max_distinct == 1:
            return True
        shares = [len(np.unique(values)) / max(1, len(values)) for values in (pair.x, pair.y)]
        return self.min_distinct <= min(shares) and max(shares) <= self.max_distinct


@dataclass(frozen=True)
class Benchmark:
    """The pairs that a method is scored on.

    Attributes
    ----------
    pairs
        The pairs, oriented so that each direction holds about half of the weight.
    digest
        A hash of the pairs' ids, weights, values and sources. It ignores their orientation.
    excluded
        The reason for each pair that was left out, by pair id.
    notices
        Messages for the user about the data.
    sourceless_digest
        The hash without the sources. Runs that were stored without sources have it as theirs.
    version
        The ``digest`` that the data set has without any filter.
    """

    pairs: tuple[Pair, ...]
    digest: str
    excluded: dict[str, str]
    notices: tuple[str, ...] = ()
    sourceless_digest: str = ""
    version: str = ""


class Notices:
    """Collects messages about many pairs or files, and groups those of one kind into one line."""

    def __init__(self) -> None:
        self._groups: dict[Hashable, list[tuple[str, str]]] = {}

    def add(self, remark: str, subject: str, kind: Hashable = None) -> None:
        """Record a message.

        Parameters
        ----------
        remark
            The message.
        subject
            The pair or file that it is about.
        kind
            Groups messages that differ only in their details. The first of a group is shown.
        """
        self._groups.setdefault(remark if kind is None else kind, []).append((subject, remark))

    def lines(self, most: int = 10) -> list[str]:
        """Return a line for each of the first ``most`` groups, and one line for all others."""
        groups = list(self._groups.values())
        lines = [self._format(group) for group in groups[:most]]
        others = list(dict.fromkeys(subject for group in groups[most:] for subject, _ in group))
        if others:
            lines.append(f"{shorten_list(others)}: further remarks, too many to list")
        return lines

    @staticmethod
    def _format(group: list[tuple[str, str]]) -> str:
        first_subject, remark = group[0]
        subjects = list(dict.fromkeys(subject for subject, _ in group))
        if all(other == remark for _, other in group):
            return f"{shorten_list(subjects)}: {remark}"
        elsewhere = shorten_list(subjects[1:]) or "another place in it"
        return f"{first_subject}: {remark} (likewise in {elsewhere})"


def shorten_list(names: Sequence[object]) -> str:
    """Join the first five names for a message, and count the rest.

    Parameters
    ----------
    names
        The names to list.

    Returns
    -------
    str
        Such as ``a, b, c, d, e and 2 more``.
    """
    text = ", ".join(map(str, names[:_MAX_NAMES]))
    if len(names) > _MAX_NAMES:
        text += f" and {len(names) - _MAX_NAMES} more"
    return text


def load_benchmark(dataset: Dataset, keep: DistinctFilter, seed: int) -> Benchmark:
    """Read, clean, filter and orient the pairs of a data set.

    Parameters
    ----------
    dataset
        A data set plugin.
    keep
        The filter that selects the pairs.
    seed
        Seeds the choice of the pairs that ``keep.max_pairs`` keeps, and of those to swap.

    Returns
    -------
    Benchmark
        The pairs as a method sees them.

    Raises
    ------
    ValueError
        If a pair is malformed, two have the same id, or none is left.
    """
    notices = Notices()
    all_pairs = [cleaned(pair, notices) for pair in dataset.pairs()]
    require(bool(all_pairs), "the data set has no pairs; check its settings and files")
    pair_id, times = Counter(pair.id for pair in all_pairs).most_common(1)[0]
    require(times == 1, f"{times} pairs have the id {pair_id!r}; give each its own")

    exclusions = dict(dataset.exclusions()) if hasattr(dataset, "exclusions") else {}
    excluded = {str(pair_id): str(reason) for pair_id, reason in exclusions.items()}
    pairs = []
    for pair in all_pairs:
        if keep.keeps(pair):
            pairs.append(pair)
        else:
            excluded[pair.id] = "filtered by distinct values"
    require(bool(pairs), "no pair passes the filter; widen filter.min_distinct or max_distinct")
    require(any(pair.weight for pair in pairs), "every pair has weight 0; give some weight")
    if keep.max_pairs is not None:
        pairs = _sample(pairs, keep.max_pairs, seed)

    digest, sourceless_digest = _digests(pairs)
    version = digest if len(pairs) == len(all_pairs) else _digests(all_pairs)[0]
    messages = (*_plugin_notices(dataset), *notices.lines())
    return Benchmark(
        _balance_directions(pairs, seed), digest, excluded, messages, sourceless_digest, version
    )


def _digests(pairs: list[Pair]) -> tuple[str, str]:
    """Hash some pairs with their sources, and without."""
    digest, sources = hash_pairs(pairs), [pair.source for pair in pairs]
    if not any(sources):
        return digest, digest
    return hashlib.sha256(repr((digest, sources)).encode()).hexdigest()[:_DIGEST_LENGTH], digest


def _plugin_notices(dataset: Dataset) -> list[str]:
    notices = getattr(dataset, "notices", ())
    if callable(notices):
        notices = notices()
    if isinstance(notices, str):
        return [notices]
    return [str(text) for text in notices or ()]


def _sample(pairs: list[Pair], size: int, seed: int) -> list[Pair]:
    """Choose pairs at random, those with weight first, and keep them in the data set's order."""
    shuffled = np.random.default_rng([seed, len(pairs)]).permutation(len(pairs))
    chosen = sorted(shuffled, key=lambda i: pairs[i].weight == 0)[:size]
    return [pairs[i] for i in sorted(chosen)]


def _balance_directions(pairs: list[Pair], seed: int) -> tuple[Pair, ...]:
    """Swap a seeded choice of pairs, so that each direction holds about half of the weight."""
    random = np.random.default_rng(seed)
    heaviest_first = sorted(random.permutation(len(pairs)), key=lambda i: -pairs[i].weight)
    oriented, balance = list(pairs), 0.0
    for i in heaviest_first:
        if balance > 0 or (balance == 0 and random.random() < 0.5):
            oriented[i] = swapped(pairs[i])
        balance += oriented[i].truth * pairs[i].weight
    return tuple(oriented)


def hash_pairs(pairs: list[Pair]) -> str:
    """Hash the ids, weights and values of some pairs.

    Parameters
    ----------
    pairs
        Pairs as `cleaned` returns them.

    Returns
    -------
    str
        32 hexadecimal digits.
    """
    digest = hashlib.sha256()
    for pair in pairs:
        digest.update(repr((pair.id, pair.weight, len(pair.x), len(pair.y))).encode())
        digest.update(pair.x.data)
        digest.update(pair.y.data)
    return digest.hexdigest()[:_DIGEST_LENGTH]


def cleaned(pair: Pair, notices: Notices) -> Pair:
    """Check a pair from a plugin, and convert its fields to the types that the lab relies on.

    Parameters
    ----------
    pair
        The pair as the plugin yielded it.
    notices
        Receives messages about dropped rows and mismatched pandas indexes.

    Returns
    -------
    Pair
        A copy with its cause first, complete rows of floats, and text in its other fields.
    """
    if not isinstance(pair, Pair):
        raise LabError(f"pairs() gave a {type(pair).__name__}; yield rdmdl_lab.Pair objects")
    require(pair.truth in (1, -1), f"pair {pair.id} has truth {pair.truth!r}; use 1 or -1")
    if warning := index_warning(pair.x, pair.y):
        notices.add(warning, f"pair {pair.id}")
    pair = Pair(
        str(pair.id),
        # Copies, because a plugin may refill one array for each pair that it yields.
        as_vector(pair.x, f"x of pair {pair.id}").copy(),
        as_vector(pair.y, f"y of pair {pair.id}").copy(),
        int(pair.truth),
        _parse_weight(pair),
        _text_or_none(pair.source),
        _parse_description(pair),
        _parse_labels(pair),
    )
    return complete_rows(pair if pair.truth == 1 else swapped(pair), notices)


def swapped(pair: Pair) -> Pair:
    """Exchange the two variables of a pair.

    Parameters
    ----------
    pair
        The pair, which is not changed.

    Returns
    -------
    Pair
        A pair with x and y, and their names, exchanged, and with the opposite truth.
    """
    names = (pair.description[1], pair.description[0]) if pair.description else None
    return replace(pair, x=pair.y, y=pair.x, truth=-pair.truth, description=names)


def complete_rows(pair: Pair, notices: Notices) -> Pair:
    """Drop the rows of a pair that have a missing or infinite value.

    Parameters
    ----------
    pair
        A pair of float arrays.
    notices
        Receives the number of dropped rows.

    Returns
    -------
    Pair
        The pair without those rows. If x and y differ in length it is returned as it is, and
        fails with that reason when it is scored.
    """
    if len(pair.x) != len(pair.y):
        return pair
    is_complete = np.isfinite(pair.x) & np.isfinite(pair.y)
    if is_complete.all():
        return pair
    share = f"{np.count_nonzero(~is_complete)} of {len(is_complete)}"
    notices.add("dropped rows with a missing or infinite value", f"pair {pair.id} ({share})")
    return replace(pair, x=pair.x[is_complete], y=pair.y[is_complete])


def _parse_weight(pair: Pair) -> float:
    try:
        weight = float(pair.weight)
    except (TypeError, ValueError):
        weight = math.nan
    require(
        0 <= weight < math.inf,
        f"pair {pair.id} has weight {pair.weight}; use a number of 0 or more",
    )
    return weight


def _text_or_none(value: Any) -> str | None:
    """Convert a value to text. Blank text and the missing values of pandas become None."""
    text = "" if value is None else str(value)
    is_missing = not isinstance(value, str) and text in ("nan", "<NA>", "NaT")
    return None if is_missing or not text.strip() else text


def _parse_description(pair: Pair) -> tuple[str, str] | None:
    description: Any = pair.description
    if isinstance(description, str) or not isinstance(description, Iterable):
        text = _text_or_none(description)
        if text is None:
            return None
        # One text for the whole pair does not say which variable is which.
        cause, effect = f"{text} (cause)", f"{text} (effect)"
        return (cause, effect) if pair.truth == 1 else (effect, cause)
    names = [str(name) for name in description]
    require(
        len(names) == 2,
        f"the description of pair {pair.id} has {len(names)} names; give those of x and y",
    )
    return names[0], names[1]


def _parse_labels(pair: Pair) -> dict[str, str]:
    labels: Any = {} if pair.labels is None else pair.labels
    require(
        isinstance(labels, Mapping),
        f"the labels of pair {pair.id} are a {type(labels).__name__}; "
        "give a mapping such as {'field': 'biology'}",
    )
    return {str(key): text for key, value in labels.items() if (text := _text_or_none(value))}
