"""From a pair as a plugin gave it to one that the lab can rely on."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..contracts import Pair
from ..errors import LabError
from ..samples import as_vector, index_warning
from ..settings import require
from .notices import Notices


def cleaned(pair: Pair, notices: Notices) -> Pair:
    """The pair with its cause first, complete rows of floats, and text in its other fields."""
    if not isinstance(pair, Pair):
        raise LabError(f"pairs() gave a {type(pair).__name__}; yield rdmdl_lab.Pair objects")
    require(pair.truth in (1, -1), f"pair {pair.id} has truth {pair.truth!r}; use 1 or -1")
    if warning := index_warning(pair.x, pair.y):
        notices.add(warning, f"pair {pair.id}")
    plain = Pair(
        str(pair.id),
        np.ascontiguousarray(as_vector(pair.x, f"x of pair {pair.id}")),
        np.ascontiguousarray(as_vector(pair.y, f"y of pair {pair.id}")),
        int(pair.truth),
        _weight(pair),
        _text(pair.source),
        _description(pair),
        _labels(pair),
    )
    return complete_rows(plain if plain.truth == 1 else swapped(plain), notices)


def swapped(pair: Pair) -> Pair:
    """The same pair, with its variables the other way round."""
    names = pair.description and (pair.description[1], pair.description[0])
    return replace(pair, x=pair.y, y=pair.x, truth=-pair.truth, description=names)


def complete_rows(pair: Pair, notices: Notices) -> Pair:
    if len(pair.x) != len(pair.y):
        return pair  # It fails as a pair, with its reason.
    complete = np.isfinite(pair.x) & np.isfinite(pair.y)
    if complete.all():
        return pair
    share = f"{np.count_nonzero(~complete)} of {len(complete)}"
    notices.add("dropped rows with a missing or infinite value", f"pair {pair.id} ({share})")
    return replace(pair, x=pair.x[complete], y=pair.y[complete])


def _weight(pair: Pair) -> float:
    try:
        weight = float(pair.weight)
    except (TypeError, ValueError):
        weight = math.nan
    require(
        0 <= weight < math.inf,
        f"pair {pair.id} has weight {pair.weight}; use a number of 0 or more",
    )
    return weight


def _text(value: Any) -> str | None:
    """Any value as text, and None for an empty cell of a table."""
    text = "" if value is None else str(value)
    is_missing = not isinstance(value, str) and text in ("nan", "<NA>", "NaT")
    return None if is_missing or not text.strip() else text


def _description(pair: Pair) -> tuple[str, str] | None:
    given: Any = pair.description
    if isinstance(given, str) or not isinstance(given, Iterable):
        # One text for the whole pair does not say which variable is which.
        roles = ("cause", "effect")[:: int(pair.truth)]
        text = _text(given)
        return None if text is None else (f"{text} ({roles[0]})", f"{text} ({roles[1]})")
    names = [str(name) for name in given]
    require(
        len(names) == 2,
        f"the description of pair {pair.id} has {len(names)} names; give those of x and y",
    )
    return names[0], names[1]


def _labels(pair: Pair) -> dict[str, str]:
    given: Any = {} if pair.labels is None else pair.labels
    require(
        isinstance(given, Mapping),
        f"the labels of pair {pair.id} are a {type(given).__name__}; "
        "give a mapping such as {'field': 'biology'}",
    )
    return {str(key): text for key, value in given.items() if (text := _text(value))}
