"""Reads ``_manifests/``, which lists each real pair's source, variable names and labels."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from rdmdl_lab import Pair

Row = dict[str, str]

_LABELS = ("field", "cause_kind", "basis")


@cache
def manifest(name: str) -> dict[str, Row]:
    """Read the rows of a benchmark's manifest, by pair id."""
    file = Path(__file__).with_name("_manifests") / f"{name}.csv"
    with file.open(encoding="utf-8", newline="") as lines:
        return {row["id"]: row for row in csv.DictReader(lines)}


def described(pair: Pair, row: Row) -> Pair:
    """Add the source, names and labels in a manifest's row to a pair whose cause is first."""
    labels = {key: row[key] for key in _LABELS if key in row}
    names = row["cause"], row["effect"]
    return replace(pair, source=row["source"], description=names, labels=labels)


def describe_tuebingen(pairs: Iterable[Pair]) -> Iterator[Pair]:
    """Describe the pairs in the manifest. The user's own files may hold others, which pass."""
    rows = manifest("tuebingen")
    return (described(pair, rows[pair.id]) if pair.id in rows else pair for pair in pairs)
