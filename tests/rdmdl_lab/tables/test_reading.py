from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import ReadOptions, read_table

X = np.random.default_rng(0).uniform(-500, 9000, 40).round(2)
Y = np.random.default_rng(1).uniform(-3, 3, 40).round(1)
SWAP_MARKS = str.maketrans(",.", ".,")


def text(row="{x},{y}", head="höhe,price\n", tail=""):
    rows = [row.format(x=x, y=y, i=i) for i, (x, y) in enumerate(zip(X, Y, strict=True))]
    return head + "\n".join(rows) + "\n" + tail


NAMED = {
    "clean": text(),
    "tabs": text().replace(",", "\t"),
    "pipes": text().replace(",", " | "),
    "aligned white space": text("  {x:10} \t{y}", "  höhe   price\n"),
    "windows line ends": text().replace("\n", "\r\n"),
    "old mac line ends": text().replace("\n", "\r"),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text().encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "windows code page": text("{x},{y} €").encode("cp1252"),
    "stray byte": text(tail="# ").encode() + b"\xff",
    "decimal commas": text().replace(",", ";").replace(".", ","),
    "decimal commas and spaces": text().replace(",", " ").replace(".", ","),
    "quoted decimal commas": text('"{x}","{y}"').replace(".", ","),
    "thousands commas": text('"{x:,}",{y}'),
    "thousands points": text("{x:,};{y}", "höhe;price\n").translate(SWAP_MARKS),
    "thousands spaces": text("{x:,};{y}", "höhe;price\n").replace(",", "\u202f"),
    "currency and percent": text("${x},{y} %"),
    "true minus signs": text().replace("-", "−"),
    "declared separator": text("{x};{y}", "sep=;\nhöhe;price\n"),
    "titles": text(head="Survey of 2024\nby us, in May\nsite,7\n\nhöhe,price\n"),
    "units row": text(head="höhe,price\n-,$\n"),
    "comments": text("{x},{y}\n# seen, twice", "# notes\nhöhe,price\n"),
    "commented header": text("{x} {y}", "# höhe price\n"),
    "blank rows": text("{x},{y}\n\n,\n  "),
    "trailing separator": text("{x},{y},", "höhe,price,\n"),
    "pandas index": text("{i},{x},{y}", ",höhe,price\n"),
    "r row names": text('"{i}" {x} {y}', '"höhe" "price"\n'),
    "spaces in names": text(head=" höhe , price \n"),
    "total row": text("a,{x},{y}", "site,höhe,price\n", f"Total,{X.sum():.2f},{Y.sum():.1f}\n"),
    "tabs mixed with spaces": text("{x} {y}\t \t", "höhe price\n"),
    "decimal commas around words": text("{x} a {y}", "höhe site price\n").replace(".", ","),
    "list in a tab-separated cell": text("{x}\t{y}\ta,1234567,7654321,b", "höhe\tprice\tids\n"),
    "list in a comma-separated cell": text("{x},{y},a;1234567;7654321;b", "höhe,price,ids\n"),
    "phone numbers between tabs": text("{x}\t+49 30 5550123 {i}\t{y}", "höhe\tphone\tprice\n"),
    "order numbers like comments": text("#{i},{x},{y}", "order,höhe,price\n"),
    "doubled quote in white space": text('"5"" disk" {x} {y}', "item höhe price\n"),
    "line break in a text cell": text('"a,\nb",{x},{y}', "site,höhe,price\n"),
}
UNNAMED = {
    "commas": text(head=""),
    "white space": text("{x:e} {y:e}", ""),
    "addresses": text("{x},{y},Flat {i} Mill Lane 10115 Ulm 4930123456", ""),
    "addresses between tabs": text("{x}\t{y}\tFlat {i}", ""),
    "title with commas above decimal commas": text("{x} {y}", "a. b. c\n").replace(".", ","),
    "title only": text(head="Measurements\n"),
    "title above white space": text("{x} {y}", "Some of our measurements\n"),
    "numbered by pandas": text(head="0,1\n"),
}


def is_clean(table):
    return np.array_equal([column.values for column in table.numeric], [X, Y])


@pytest.mark.parametrize("kind", NAMED)
def test_files_as_people_save_them_read_as_the_clean_file(read, kind):
    table = read(NAMED[kind])
    assert [column.name for column in table.numeric] == ["höhe", "price"] and is_clean(table)


@pytest.mark.parametrize("delimiter", ["\t", ",", ", ", ";", "|"])
@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("words", ["Site {i}", "{i} Mill Lane 10115 Ulm 4930123456"])
def test_numbers_within_text_do_not_make_white_space_the_delimiter(read, delimiter, place, words):
    names, cells = ["höhe", "price"], ["{x}", "{y}"]
    names.insert(place, "site")
    cells.insert(place, words)
    table = read(text(delimiter.join(cells), delimiter.join(names) + "\n"))
    assert [column.name for column in table.columns] == names and is_clean(table)


def test_names_with_spaces_and_numbers_stay_whole_between_tabs(read):
    table = read(text("{x}\t{y}", "Results of trial\nPM 2.5\tincome 2020\n"))
    assert [column.name for column in table.columns] == ["PM 2.5", "income 2020"]


@pytest.mark.parametrize("kind", UNNAMED)
def test_no_row_is_lost_or_gained_without_a_header(read, kind):
    assert is_clean(read(UNNAMED[kind]))


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NULL", "None", "?", "-", "#N/A", "#DIV/0!"])
def test_missing_values_need_no_notice(read, spelling):
    table = read(text(head=f"a,b\n{spelling},1.5\n", tail=f"2.5,{spelling}\n"))
    assert [np.isnan(column.values).sum() for column in table.numeric] == [1, 1]
    assert not table.notices


def test_a_users_own_missing_value(read):
    assert np.isnan(read(text(tail="-999,1\n"), missing=("-999",)).columns[0].values[-1])


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (text(tail="oops,1\n"), 42),
        (text(head="a,b\noops,1\n"), 2),
        (text() + "1,2\n" * 30_000 + "oops,1", 30_042),
    ],
    ids=["last", "first", "far down"],
)
def test_a_stray_text_cell_is_reported_with_its_line_and_keeps_its_column(read, content, line):
    table = read(content)
    assert len(table.numeric) == 2 and f"'oops' on line {line}" in table.notices[0]


def test_text_and_date_columns_are_told_apart(read):
    table = read(text("Ulm,2024-01-05 10:00,05.01.2024,{x},{y}", "town,when,day,a,b\n"))
    assert [column.kind for column in table.columns] == ["text", "dates", "dates", *["numeric"] * 2]


def test_an_ambiguous_separator_is_refused_until_the_flag_settles_it(read):
    content = "a;b\n" + "1.234;5\n987;6\n" * 10
    with pytest.raises(LabError, match=r"line 2.*1\.234.*--decimal"):
        read(content)
    assert [read(content, decimal=mark).columns[0].values[0] for mark in ".,"] == [1.234, 1234]


def test_unquoted_thousands_commas_are_refused(read):
    with pytest.raises(LabError, match="--delimiter"):
        read(text("{x:,},{y}"))


def test_columns_are_found_by_name_in_any_case_or_by_position(read):
    content = NAMED["pandas index"]
    assert is_clean(read(content, columns=(" HÖHE", "2")))
    with pytest.raises(LabError, match="höhe, price"):
        read(content, columns=("height", "2"))


def test_another_code_page(read):
    content = text(head="высота,цена\n").encode("cp1251")
    assert "--encoding" in read(content).notices[0]
    assert read(content, encoding="cp1251").columns[0].name == "высота"


def test_epoch_nanoseconds_keep_their_last_digits(read):
    table = read("".join(f"{1_700_000_000_000_000_000 + i},{i % 3}.5\n" for i in range(20)))
    assert list(table.columns[0].values) == list(range(20))


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, sign in (("Data", 1), ("Other", -1)):
        sheet = book.create_sheet(title)
        for row in [[None, "A title"], [], [None, "a", "b"]]:
            sheet.append(row)
        for x, y in zip(X, Y, strict=True):
            sheet.append([None, sign * x, str(y).replace(".", ",")])
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx")
    assert is_clean(table) and "--sheet" in table.notices[0]
    other = read_table(tmp_path / "book.xlsx", ReadOptions(sheet="other"))
    assert np.array_equal(other.columns[0].values, -X)
    with pytest.raises(LabError, match="Data, Other"):
        read_table(tmp_path / "book.xlsx", ReadOptions(sheet="none"))


def test_parquet(tmp_path):
    frame = pd.DataFrame({"a": [Decimal(str(x)) for x in X], "b": Y.astype(str), "town": "Ulm"})
    frame["day"], frame.index = pd.Timestamp(0), np.arange(40) ** 2
    frame.to_parquet(tmp_path / "t.parquet")
    table = read_table(tmp_path / "t.parquet")
    assert is_clean(table) and [column.kind for column in table.columns[2:]] == ["text", "dates"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "empty"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (b"PK\x03\x04 cut short", "xlsx"),
        (b"PAR1 cut short", "Parquet"),
        (b"\xd0\xcf\x11\xe0", "old"),
        (b"1," * 20_000, "limit of 10,000"),
        (text(tail='1,"2\n').encode(), "line 42"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_named_for_what_they_are(read, content, expected):
    with pytest.raises(LabError, match=expected):
        read(content)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(5 * 2**30)
    with pytest.raises(LabError, match="limit of 4 GiB"):
        read_table(tmp_path / "huge.csv")
