"""The table reader: its speed beside pandas, and its false warnings of missing-value codes."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rdmdl_lab.tables import read_table
from rdmdl_lab.tables.missing import format_number, suspect_codes

from .timing import Result, cubic_pair, interleaved, pairs_of

_ROWS = 10**6


def reading() -> Iterator[Result]:
    x, y = cubic_pair(_ROWS)
    minutes = np.datetime64("2020-01-01T00:00") + np.arange(_ROWS)
    frames = {
        "two columns of numbers": pd.DataFrame({"x": x, "y": y}),
        "a time, a label and two numbers": pd.DataFrame(
            {"time": minutes, "site": np.resize(["north", "south"], _ROWS), "x": x, "y": y}
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        for name, frame in frames.items():
            frame.to_csv(file, index=False, float_format="%.10g")
            ours, theirs = interleaved([partial(read_table, file), partial(pd.read_csv, file)], 5)
            yield Result(
                f"Reading a CSV of 10⁶ rows, {name}; against `pandas.read_csv`",
                f"{ours:.2f} s against {theirs:.2f} s",
            )


def alarms() -> Iterator[Result]:
    for dataset in ("tuebingen", "rdatasets"):
        pairs = pairs_of(dataset)
        found = [
            f"{pair.id}: {', '.join(format_number(value) for value, _ in codes)}"
            for pair in pairs
            for values in (pair.x, pair.y)
            if (codes := suspect_codes(values))
        ]
        listed = f" ({'; '.join(found)})" if found else ""
        yield Result(
            f"Suspected codes, {dataset}", f"{len(found)} of {2 * len(pairs)} columns{listed}"
        )
