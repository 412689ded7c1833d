from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import ReadOptions, read_table

DAYS = [datetime(2023, 12, 20, tzinfo=UTC) + timedelta(days=3 * i) for i in range(30)]
MOMENTS = [day + timedelta(minutes=47 * i) for i, day in enumerate(DAYS)]
QUARTERS = [datetime(2001 + i // 4, 1 + i % 4 * 3, 1, tzinfo=UTC) for i in range(30)]


@pytest.fixture
def times(tmp_path):
    def times(cells):
        rows = [f"{cell};{i}.5;{i % 7}\n" for i, cell in enumerate(cells)]
        (tmp_path / "t.csv").write_text("when;a;b\n" + "".join(rows))
        return read_table(tmp_path / "t.csv", ReadOptions(times=("when",))).columns[0].times

    return times


@pytest.mark.parametrize(
    ("form", "moments"),
    [
        *[(form, DAYS) for form in ("%F", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y")],
        *[(form, DAYS) for form in ("%d-%b-%Y", "%d %B %Y", "%b %d, %Y")],
        *[(form, MOMENTS) for form in ("%FT%TZ", "%F %H:%M", "%m/%d/%Y %I:%M %p", "%F %T%z")],
        *[(form, QUARTERS) for form in ("%Y-%m", "%b-%y", "%B %Y")],
    ],
)
def test_dates_become_seconds_since_the_epoch(times, form, moments):
    cells = [moment.strftime(form) for moment in moments]
    cells[5] = "NA"
    expected = [np.nan if i == 5 else moment.timestamp() for i, moment in enumerate(moments)]
    np.testing.assert_array_equal(times(cells), expected)


def test_clock_times_zones_and_numbers(times):
    assert list(times(["9:30", "10:00:01", "24:00"] * 4)[:3]) == [34_200, 36_001, 86_400]
    assert list(times(["1970-01-01T02:00+02:00", "1970-01-01T02:00Z"] * 6)[:2]) == [0, 7200]
    assert list(times(range(1990, 2010))) == list(range(1990, 2010))


@pytest.mark.parametrize("form", ["{month}/1/{year}", "1/{month}/{year}"])
def test_first_days_of_months_are_a_month_apart(times, form):
    cells = [form.format(month=i % 12 + 1, year=2001 + i // 12) for i in range(24)]
    assert list(times(cells)[:3] - times(cells)[0]) == [0, 31 * 86_400, 59 * 86_400]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/02/2024", "03/02/2024"] * 6, "day or the month"),
        (["13/02/2024", "02/13/2024"] * 6, "not a date"),
        (["2024-01-05"] * 12 + ["soon"], "'soon'"),
        (["Ulm", "Bonn"] * 6, "neither numbers nor dates"),
    ],
)
def test_what_cannot_order_the_rows_is_named(times, cells, cause):
    with pytest.raises(LabError, match=cause):
        times(cells)
