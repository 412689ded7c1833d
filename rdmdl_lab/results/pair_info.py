"""``pair_facts.json``: what a report needs to know of each pair, apart from its points."""

import json
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..contracts import Pair
from ..data.benchmark import hash_pairs, swapped
from ..errors import LabError
from .formats import FORMAT_VERSION, damaged

_LABEL = "label_"
_MOST_BINS = 8
_TEXT, _NUMBER = str | None, float | int | None
_TYPES = {"source": _TEXT, "name_x": _TEXT, "name_y": _TEXT, "coarser": str, "dependence": _NUMBER}

_described: WeakKeyDictionary[Pair, dict[str, Any]] = WeakKeyDictionary()


class Facts(NamedTuple):
    """If the pairs have sources, ``sourceless_digest`` is theirs in a run stored without any."""

    ids: list[str]
    pairs: list[dict[str, Any]]
    sourceless_digest: str

    def as_json(self) -> str:
        """One line for each pair."""
        head = {"format_version": FORMAT_VERSION, "sourceless_digest": self.sourceless_digest}
        lines = [
            json.dumps({"pair_id": pair_id} | facts)
            for pair_id, facts in zip(self.ids, self.pairs, strict=True)
        ]
        return json.dumps(head)[:-1] + ', "pairs": [\n' + ",\n".join(lines) + "\n]}\n"


NO_FACTS = Facts([], [], "")


def describe(pairs: Sequence[Pair]) -> Facts:
    """Each pair is looked at once, however many runs score it."""
    for pair in pairs:
        if pair not in _described:
            _described[pair] = _facts_of(pair)
    digest = ""
    if any(pair.source for pair in pairs):
        digest = hash_pairs([pair if pair.truth == 1 else swapped(pair) for pair in pairs])
    return Facts([pair.id for pair in pairs], [_described[pair] for pair in pairs], digest)


def _facts_of(pair: Pair) -> dict[str, Any]:
    ordered = np.sort(pair.x), np.sort(pair.y)
    in_x, in_y = (int(np.count_nonzero(v[1:] != v[:-1])) + bool(len(v)) for v in ordered)
    name_x, name_y = pair.description or (None, None)
    return {
        "source": pair.source,
        "name_x": name_x,
        "name_y": name_y,
        "distinct_x": in_x,
        "distinct_y": in_y,
        "coarser": ("effect", "neither", "cause")[1 + int(np.sign(in_y - in_x) * pair.truth)],
        "dependence": _dependence((pair.x, pair.y), ordered),
    } | {f"{_LABEL}{name}": str(value) for name, value in pair.labels.items()}


def _dependence(columns: Sequence[np.ndarray], ordered: Sequence[np.ndarray]) -> float | None:
    """Linfoot's √(1 − e^(−2I)): about |r| for a Gaussian pair, and blind to the shape.

    I is the mutual information of quantile bins, less Miller and Madow's bias.
    """
    n = len(columns[0])
    if n < 4 or len(columns[1]) != n:
        return None
    bins = int(np.clip(np.sqrt(n / 5), 2, _MOST_BINS))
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
    if not file.exists():
        return NO_FACTS
    try:
        return _parsed(file.read_bytes())
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise damaged(file, error) from None


@lru_cache(maxsize=16)
def _parsed(content: bytes) -> Facts:
    """The runs on one data set have the same file, and share what is read from it."""
    values = json.loads(content)
    for facts in values["pairs"]:
        for key, value in facts.items():
            if not isinstance(value, _TYPES.get(key, str if _is_label(key) else object)):
                raise LabError(f"a pair's {key} is damaged")
    ids = [facts.pop("pair_id") for facts in values["pairs"]]
    return Facts(ids, values["pairs"], str(values["sourceless_digest"]))


def _is_label(key: str) -> bool:
    return key.startswith(_LABEL)


def get_labels(facts: dict[str, Any]) -> dict[str, str]:
    return {key.removeprefix(_LABEL): value for key, value in facts.items() if _is_label(key)}


def source_numbers(pairs: Sequence[dict[str, Any]]) -> np.ndarray:
    """Each pair's source, numbered from 0 in order of appearance. A pair without one is its own."""
    numbers: dict[str | int, int] = {}
    names = [facts.get("source") or index for index, facts in enumerate(pairs)]
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])
