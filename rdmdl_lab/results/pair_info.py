"""``pair_facts.json``: what a report needs to know about each pair, apart from its points."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..contracts import Pair
from ..data.benchmark import hash_pairs, swapped
from ..errors import LabError
from .formats import FORMAT_VERSION, damaged

_LABEL_PREFIX = "label_"
_MAX_BINS = 8
_TYPES = {
    "source": str | None,
    "name_x": str | None,
    "name_y": str | None,
    "coarser": str,
    "dependence": float | int | None,
}

# Describing Tübingen takes as long as scoring it with a quick method, so it is done once a sweep.
_described: WeakKeyDictionary[Pair, dict[str, Any]] = WeakKeyDictionary()


class Facts(NamedTuple):
    """The content of ``pair_facts.json``.

    ``sourceless_digest`` is the data digest that these pairs have in a run of the first release,
    which stored no sources. It is empty if the pairs have no sources.
    """

    ids: list[str]
    pairs: list[dict[str, Any]]
    sourceless_digest: str

    def as_json(self) -> str:
        """The file's text, with one line for each pair."""
        head = {"format_version": FORMAT_VERSION, "sourceless_digest": self.sourceless_digest}
        lines = [
            json.dumps({"pair_id": pair_id} | facts)
            for pair_id, facts in zip(self.ids, self.pairs, strict=True)
        ]
        return json.dumps(head)[:-1] + ', "pairs": [\n' + ",\n".join(lines) + "\n]}\n"


NO_FACTS = Facts([], [], "")


def describe_pairs(pairs: Sequence[Pair]) -> Facts:
    """Each pair's source, names, labels, distinct values and strength of dependence."""
    for pair in pairs:
        if pair not in _described:
            _described[pair] = _describe_pair(pair)
    digest = ""
    if any(pair.source for pair in pairs):
        digest = hash_pairs([pair if pair.truth == 1 else swapped(pair) for pair in pairs])
    return Facts([pair.id for pair in pairs], [_described[pair] for pair in pairs], digest)


def _describe_pair(pair: Pair) -> dict[str, Any]:
    ordered = np.sort(pair.x), np.sort(pair.y)
    distinct_x, distinct_y = map(_count_distinct, ordered)
    if distinct_x == distinct_y:
        coarser = "neither"
    else:
        coarser = "cause" if (distinct_x < distinct_y) == (pair.truth == 1) else "effect"
    name_x, name_y = pair.description or (None, None)
    return {
        "source": pair.source,
        "name_x": name_x,
        "name_y": name_y,
        "distinct_x": distinct_x,
        "distinct_y": distinct_y,
        "coarser": coarser,
        "dependence": _dependence((pair.x, pair.y), ordered),
    } | {f"{_LABEL_PREFIX}{name}": str(value) for name, value in pair.labels.items()}


def _count_distinct(ordered: np.ndarray) -> int:
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1])) if len(ordered) else 0


def _dependence(columns: Sequence[np.ndarray], ordered: Sequence[np.ndarray]) -> float | None:
    """Linfoot's correlation √(1 − e^(−2I)). It is about |r| for a Gaussian pair.

    I is the mutual information of quantile bins, with Miller and Madow's bias correction.
    """
    n = len(columns[0])
    if n < 4 or len(columns[1]) != n:
        return None
    bins = int(np.clip(np.sqrt(n / 5), 2, _MAX_BINS))
    cuts = n * np.arange(1, bins) // bins
    # Where a cut falls among tied values, they get a bin of their own.
    row, column = (
        (values > ranked[cuts - 1, None]).sum(0) + (values >= ranked[cuts, None]).sum(0)
        for values, ranked in zip(columns, ordered, strict=True)
    )
    size = 2 * bins
    joint = np.bincount(row * size + column, minlength=size**2).reshape(size, size) / n
    across, down = joint.sum(1), joint.sum(0)
    filled = joint > 0
    nats = joint[filled] @ np.log(joint[filled] / np.outer(across, down)[filled])
    bias = (np.count_nonzero(across) - 1) * (np.count_nonzero(down) - 1) / (2 * n)
    return round(float(np.sqrt(1 - np.exp(-2 * max(0, nats - bias)))), 3)


def read_facts(file: Path) -> Facts:
    """Read ``pair_facts.json``. A run of the first release has none."""
    if not file.exists():
        return NO_FACTS
    try:
        values = json.loads(file.read_bytes())
        for facts in values["pairs"]:
            for key, value in facts.items():
                expected = str if key.startswith(_LABEL_PREFIX) else _TYPES.get(key, object)
                if not isinstance(value, expected):
                    raise LabError(f"a pair's {key} is damaged")
        ids = [facts.pop("pair_id") for facts in values["pairs"]]
        return Facts(ids, values["pairs"], str(values["sourceless_digest"]))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise damaged(file, error) from None


def get_labels(facts: dict[str, Any]) -> dict[str, str]:
    """The labels that the data set gave to a pair, such as its field."""
    labels = [key for key in facts if key.startswith(_LABEL_PREFIX)]
    return {key.removeprefix(_LABEL_PREFIX): facts[key] for key in labels}


def source_numbers(pairs: Sequence[dict[str, Any]]) -> np.ndarray:
    """Each pair's source, numbered from 0 in order of appearance. A pair without one is its own."""
    numbers: dict[str | int, int] = {}
    names = [facts.get("source") or index for index, facts in enumerate(pairs)]
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])
