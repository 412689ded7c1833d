"""Seeded random tables, written by the csv module in ordinary dialects, read back exactly."""

import csv
import io

import numpy as np
import pytest

from rdmdl_lab.errors import LabError

WORDS = [
    *("Total", "Max", "SD", "Average", "All", "north", "Bad Ems", "Ulm, Donau", "a;b", "x | y"),
    *('12" disk', '"quoted"', "two\nlines", "#tag", "50% off", "None", "Yes", "No", "é ü"),
]
NAMES = ["dose", "% fat", "# of visits", "income, net", "PM 2.5", "höhe (m)", "x_1", "rate %"]
SWAP_MARKS = str.maketrans(",.", ".,")
# Each gives the text of a number, with a decimal point, and the number of decimals.
FORMATS = {
    "whole": (lambda v: f"{v:.0f}", 0),
    "shortest": (repr, 3),
    "fixed": (lambda v: f"{v:.2f}", 2),
    "exponent": (lambda v: f"{v:.9e}", 2),
    "thousands": (lambda v: f"{v:,.2f}", 2),
    "whole thousands": (lambda v: f"{v:,.0f}", 0),
    "currency": (lambda v: f"${v:,.2f}", 2),
    "accounting": (lambda v: f" $ ({-v:,.2f})" if v < 0 else f" $ {v:,.2f} ", 2),
    "percent": (lambda v: f"{v:.1f}%", 1),
    "unit": (lambda v: f"{v:.1f} kg", 1),
}


def random_table(seed):
    """Return a file's bytes, its decimal mark, and the values or labels of each column."""
    random = np.random.default_rng(seed)

    def pick(options):
        return options[random.integers(len(options))]

    rows, delimiter, decimal = pick([12, 40, 150]), pick(",;\t|"), pick("..,")
    expected, cells = {}, {}
    kinds = [pick(list(FORMATS)) for _ in range(random.integers(2, 5))] + ["text"] * pick([0, 1, 2])
    for name, kind in zip(
        random.permutation(NAMES).tolist(), random.permutation(kinds), strict=False
    ):
        if kind == "text":
            expected[name] = cells[name] = [pick(WORDS) for _ in range(rows)]
            continue
        write, decimals = FORMATS[kind]
        scale = pick([10, 300, 9000])
        values = random.uniform(pick([0, -scale]), scale, rows).round(decimals)
        values = np.sort(values) if random.random() < 0.2 else values
        is_missing, marker = random.random(rows) < pick([0, 0, 0.1]), pick(["", "NA"])
        texts = [write(value) for value in values.tolist()]
        texts = [text.translate(SWAP_MARKS) for text in texts] if decimal == "," else texts
        cells[name] = np.where(is_missing, marker, texts).tolist()
        expected[name] = np.where(is_missing, np.nan, values)
    file = io.StringIO()
    quoting, end = pick([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL]), pick(["\n", "\r\n"])
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator=end)
    writer.writerows([list(cells), *zip(*cells.values(), strict=True)])
    return file.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16"])), decimal, expected


def matches(table, expected):
    """Whether names and cells agree. A row with no cell at all is a blank line, and is skipped."""
    if [column.name for column in table.columns] != list(expected):
        return False
    filled = [
        ~np.isnan(v) if isinstance(v, np.ndarray) else [True] * len(v) for v in expected.values()
    ]
    for column, wanted in zip(table.columns, expected.values(), strict=True):
        if isinstance(wanted, list):
            if list(column.labels) != wanted:
                return False
        elif not any(
            np.array_equal(column.values, values, equal_nan=True)
            for values in (wanted, wanted[np.any(filled, axis=0)])
        ):
            return False
    return True


def check(read, seed):
    """The table is read exactly, or the reader names --decimal and that gives it exactly."""
    content, decimal, expected = random_table(seed)
    try:
        table = read(content)
        if matches(table, expected):
            return True
        said = f"{table.summary} {table.notices}"
    except LabError as error:
        said = str(error)
    assert "--decimal" in said, f"seed {seed}: {said}"
    assert matches(read(content, decimal=decimal), expected), f"seed {seed} with --decimal: {said}"
    return False


@pytest.mark.slow
def test_ordinary_dialects_round_trip(read):
    read_unaided = [check(read, seed) for seed in range(200)]
    assert np.mean(read_unaided) > 0.9
