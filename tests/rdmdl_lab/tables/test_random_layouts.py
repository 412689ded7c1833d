"""Preambles, headers, odd rows and endings, combined at random around known numbers."""

import gzip
from datetime import date, timedelta

import numpy as np
import pytest

from rdmdl_lab.errors import LabError

# Each is lines of cells. A line that is text stays whole.
PREAMBLES = [
    [],
    ["Daily readings at Hilltop"],
    ["Hilltop, Hesse: readings of 2020", ""],
    ["# Written on 2021-01-05 by logger 12", "# Height: 120 m", "#"],
    [["Station", "Hilltop"], ["Latitude", "50"], ["Height", "120"], ""],
    [f"Remark {i} of 2020, as agreed: the mast was checked." for i in range(150)] + [""],
]
ENDINGS = [
    [],
    ["", "Source: an office of statistics, 2021."],
    ["", "Notes", "Values from 2019 are provisional; see table 4, page 12."],
    ["# 3 sensors, 2 faults"],
]
LABELS = {
    "site": lambda i: f"Site{chr(65 + i // 26 % 26)}{chr(97 + i % 26)}",
    "day": lambda i: str(date(2020, 1, 1) + timedelta(i)),
    "year": lambda i: str(1800 + i),
}


def random_file(seed):
    """A file's bytes, and the values of its columns temp and hum."""
    random = np.random.default_rng(seed)

    def pick(options):
        return options[random.integers(len(options))]

    def sometimes():
        return random.random() < 0.3

    n, delimiter = pick([15, 40, 200]), pick([",", ";", "\t", "aligned"])
    mark = pick(".,") if delimiter in ";\t" else "."
    label, has_gaps = pick(list(LABELS)), sometimes()
    values = random.uniform([-5, 10, 0], [30, 140, 9], (n, 3)).round(pick([1, 2]))
    rows = [
        [LABELS[label](i), *(str(value).replace(".", mark) for value in row)]
        for i, row in enumerate(values.tolist())
    ]
    header = [[label, "temp", "hum", "wind"]]
    header += [["-", "degC", "%", "m/s"]] * sometimes()
    if has_gaps:
        for row in rows[1:]:
            row[3] = row[3] if random.random() < 0.2 else "NA"
    if sometimes():
        rows[random.integers(n)][1] += pick(["*", "p"])
    if sometimes():
        rows[random.integers(n)].append("checked")
    if label == "site" and sometimes():
        rows[random.integers(n)][0] = "#7"
    if sometimes():
        rows.insert(random.integers(2, n - 2), pick(["", "# mast moved", header[0]]))
    if sometimes():
        rows.append(["Total", *(f"{total:.1f}".replace(".", mark) for total in values.sum(axis=0))])
    if sometimes():
        rows += ["", ["month", "rain", "sun", "fog"]]
        rows += [[str(month), str(300 + month), str(900 - month), "4"] for month in range(1, 13)]

    def line(cells):
        if isinstance(cells, str):
            return cells
        return (
            "".join(f"{c:>11}" for c in cells) if delimiter == "aligned" else delimiter.join(cells)
        )

    lines = map(line, [*pick(PREAMBLES), *header, *rows, *pick(ENDINGS), ""])
    content = pick(["\n", "\r\n"]).join(lines).encode(pick(["utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(content) if sometimes() else content, values[:, :2].T


@pytest.mark.parametrize("first", range(0, 400, 200))
@pytest.mark.slow
def test_the_right_values_are_read_back_or_the_cause_is_named(read, first):
    refused = 0
    for seed in range(first, first + 200):
        content, expected = random_file(seed)
        try:
            table = read(content, columns=("temp", "hum"))
        except LabError as error:
            assert "--" in str(error), f"seed {seed} is refused with no flag to try"
            refused += 1
            continue
        values = [column.values for column in table.columns]
        np.testing.assert_array_equal(values, expected, f"seed {seed}: {table.summary}")
    assert refused <= 2
