"""Files that tempt the reader to guess: number formats, totals, second tables and quotes."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import read_table

X = np.random.default_rng(0).uniform(1, 30, 40).round(1)
Y = np.random.default_rng(1).uniform(5, 140, 40).round(1)


def lines(form="P{i},{x},{y}"):
    return [form.format(i=i, x=x, y=y) for i, (x, y) in enumerate(zip(X, Y, strict=True))]


def text(rows, header="id,x,y"):
    return "\n".join([header, *rows]) + "\n"


def has_all_rows(table):
    values = np.array([column.values for column in table.numeric[-2:]])
    return np.array_equal(values[:, ~np.isnan(values).any(axis=0)], [X, Y])


def test_another_column_does_not_turn_thousands_into_decimals(read):
    rows = [f'"1,{i % 3 + 2}","{900 + 70 * i:,}"' for i in range(40)]
    table = read(text(rows, "answers,spend"))
    assert list(table.column("spend").values) == [900 + 70 * i for i in range(40)]
    with pytest.raises(LabError, match=r"column spend.*--decimal"):
        read(text(rows, "answers,spend").replace('","', '";"').replace("s,s", "s;s"))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.slow
def test_the_number_format_is_decided_from_every_row(read, step):
    sizes = np.r_[np.arange(40_000) % 900 + 1, 1000, 2345, np.arange(9000) % 900 + 1][::step]
    rows = [f"{size:,};{i}".replace(",", ".") for i, size in enumerate(sizes)]
    with pytest.raises(LabError, match="--decimal"):
        read(text(rows, "size;i"))
    table = read(text([*rows, "1.234.567;0", "7,5;0", *["2,5;0"] * 3], "size;i"))
    assert list(table.columns[0].values[:-5]) == list(sizes)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (" $ (1,200.50)", -1200.5),
        ("($3.50)", -3.5),
        ("(3.5) €", -3.5),
        (" $ -   ", 0),
        ("(2.5)", -2.5),
    ],
)
def test_accounting_formats(read, cell, value):
    assert read(text([*lines(), f'P,1.5,"{cell}"'])).column("y").values[-1] == value


@pytest.mark.parametrize(
    "form", ["{x} kg,{y} cm", "{x}kg,{y}°C", "{x} m/s,{y} mg/dL", "{x} m²,{y} years"]
)
def test_a_unit_on_every_number_is_removed_and_reported(read, form):
    table = read(text(lines(form), "x,y"))
    assert has_all_rows(table) and "unit" in table.notices[0]


@pytest.mark.parametrize("forms", [("{} kg", "{} g"), ("{}k", "{}k", "{}")])
def test_numbers_in_different_units_are_not_pooled(read, forms):
    column = read(
        text([f"P,{x},{forms[i % len(forms)].format(x)}" for i, x in enumerate(X)])
    ).columns[2]
    assert column.kind == "text"


def test_percentages_beside_fractions_and_mixed_currencies(read):
    table = read(text([f"P,{i}%,${i}" if i % 2 else f"P,{i / 100},€{i}" for i in range(40)]))
    assert list(table.column("x").values) == [i / 100 for i in range(40)]
    assert "percent" in table.notices[0] and "mixes $, €" in table.notices[1]


@pytest.mark.parametrize("label", ["Total", "Max", "SD", "Average", "All", "Acme Total"])
@pytest.mark.parametrize("rows", [[0], [17], [39], [3, 4, 20, 39]])
def test_a_label_alone_drops_no_row(read, label, rows):
    named = [
        line.replace(f"P{i},", f"{label},") if i in rows else line for i, line in enumerate(lines())
    ]
    assert has_all_rows(read(text(named)))


@pytest.mark.parametrize(
    ("label", "statistic"), [("Total", np.sum), ("Mean", np.mean), ("Max", np.max), ("SD", np.std)]
)
def test_a_row_whose_numbers_agree_with_its_label_is_left_out(read, label, statistic):
    table = read(text([*lines(), f"{label},{statistic(X):.2f},{statistic(Y):.2f}"]))
    assert has_all_rows(table) and "--data-lines" in table.notices[0]


def test_a_column_that_is_not_asked_for_can_show_a_total(read):
    content = text([*lines("P{i},{i},{x},{y}"), "Total,780,11.1,55.5"], "id,cases,x,y")
    assert has_all_rows(read(content, columns=("x", "y")))


@pytest.mark.parametrize("label", ["P{i}", "{i}", "2024-01-{day:02}", "north"])
@pytest.mark.parametrize("at", [0, 1, 5, 20, 38, 40])
def test_rows_of_words_do_not_start_another_table(read, label, at):
    rows = lines("{x},{y}")
    rows[at:at] = ["withdrew,no sample", "moved away,lost"]
    rows = [f"{label.format(i=i, day=i % 28 + 1)},{row}" for i, row in enumerate(rows)]
    table = read(text(rows))
    assert has_all_rows(table) and [column.name for column in table.columns] == ["id", "x", "y"]


@pytest.mark.parametrize(
    "header",
    ["% fat,y", "# of visits,y", "%change,y", "x,2021", "2021,y", "id,x,2021", "id,1990,y"],
)
def test_headers_that_look_like_comments_or_data(read, header):
    table = read(text(lines("P{i},{x},{y}" if "id" in header else "{x},{y}"), header))
    assert has_all_rows(table) and ",".join(column.name for column in table.columns) == header


def test_a_doubtful_first_line_names_the_option(read):
    assert "--header-line 1" in read(text(lines(), "id,x,10")).notices[0]


@pytest.mark.parametrize("closing", ['12" vinyl', 'size 12"', "never closed"])
def test_a_stray_quotation_mark_swallows_no_rows(read, closing):
    rows = lines()
    rows[5], rows[30] = rows[5].replace("P5", '"Unfinished'), rows[30].replace("P30", closing)
    table = read(text(rows))
    assert has_all_rows(table) and "line 7: a quotation mark" in table.notices[-1]


def test_a_row_that_starts_like_a_comment_can_span_lines(read):
    rows = lines("P{i},{x},ok,{y}")
    rows[6] = f'#tag,{X[6]},"two\nlines",{Y[6]}'
    rows.insert(9, '# a comment, "unclosed')
    assert has_all_rows(read(text(rows, "id,x,note,y")))


def test_parquet_columns_of_one_name_stay_apart(tmp_path):
    columns = [pa.array([{"a": 1, "b": 2}] * 40), pa.array(X), pa.array(Y)]
    parquet.write_table(pa.Table.from_arrays(columns, ["s", "v", "v"]), tmp_path / "t")
    assert has_all_rows(read_table(tmp_path / "t"))


def test_a_column_sorted_from_thousands_down_is_not_read_as_decimals(read):
    rows = [f"{size:,};{size % 7}".replace(",", ".") for size in range(2500, 900, -1)]
    with pytest.raises(LabError, match="--decimal"):
        read(text(rows, "size;i"))
    assert read(text(rows[:1400], "size;i")).columns[0].values[0] == 2.5


def test_words_near_the_top_of_unlabelled_rows(read):
    rows = lines("{x},{y}")
    table = read(text([rows[0], "withdrew,no sample", *rows[1:]], "x,y"))
    assert has_all_rows(table) and table.columns[0].name == "x"
    assert "--header-line 1" in read(text(["withdrew,no sample", *rows], "x,y")).notices[0]


def test_a_title_above_a_table_without_bare_numbers(read):
    table = read(text(lines("{x} kg,{y} cm"), "My trial\n\nx,y"))
    assert has_all_rows(table) and table.columns[0].name == "x"
