"""Files long enough for Arrow's parser to take their middle."""

import numpy as np
import pytest

ROWS = 60_000
FIRST_COLUMNS = {
    "categories": lambda i: ("north", "south")[i % 2],
    "names": lambda i: f"site {i}a",
    "time stamps": lambda i: f"{np.datetime64('2020-01-01T00:00:00') + i}Z",
}


@pytest.mark.parametrize("cell_of", FIRST_COLUMNS.values(), ids=FIRST_COLUMNS)
@pytest.mark.slow
def test_a_total_in_the_middle_is_left_out_and_named_by_its_line(read, cell_of):
    x = np.random.default_rng(0).normal(size=ROWS).round(6)
    lines = ["key,x,y", *(f"{cell_of(i)},{x[i]},{-x[i]}" for i in range(ROWS))]
    lines.insert(ROWS // 3, f"Total,{x.sum():.6f},{-x.sum():.6f}")

    table = read("\n".join(lines))

    np.testing.assert_array_equal(table.columns[1].values, x)
    assert f"left out line {ROWS // 3 + 1}: totals" in table.notices[0]
