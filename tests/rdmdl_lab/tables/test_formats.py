"""One table in every format and packing, written by other libraries."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt

from rdmdl_lab.errors import LabError

_RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "site": [f"site {i}" for i in range(40)],
        "temp": _RANDOM.uniform(-5, 30, 40).round(2),
        "hum": np.r_[-999.0, _RANDOM.uniform(5, 99, 39).round(1)],
    }
)
CSV = FRAME.to_csv(index=False).encode()


def written(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("data/table.csv")
        member.size = len(CSV)
        archive.addfile(member, io.BytesIO(CSV))
    return buffer.getvalue()


def xls():
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for row, cells in enumerate([FRAME.columns, *FRAME.itertuples(index=False)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    return written(book.save)


def arff(form):
    head = "% A remark\n@RELATION air\n@attribute site string\n@attribute 'temp' real\n"
    rows = (form.format(*row) for row in FRAME.itertuples(index=False))
    return head + "@ATTRIBUTE hum NUMERIC\n\n@data\n" + "\n".join(rows)


FORMATS = {
    "csv": lambda: CSV,
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "tar.gz": tarred,
    "zip": lambda: zipped(README_txt="Words. " * 500, table_csv=CSV),
    "zipped workbook": lambda: zipped(table_xls=xls()),
    "gzipped JSON Lines": lambda: gzip.compress(FORMATS["JSON Lines"]().encode()),
    "JSON Lines": lambda: FRAME.to_json(orient="records", lines=True),
    **{
        f"JSON {orient}": lambda orient=orient: FRAME.to_json(orient=orient)
        for orient in ("records", "columns", "index", "split", "table")
    },
    "fenced JSON": lambda: f"```json\n{FRAME.to_json(orient='records')}\n```\n",
    "JSON Lines under a comment": lambda: "// Exported today\n" + FORMATS["JSON Lines"](),
    "JSON lists": lambda: json.dumps({"hourly": FRAME.to_dict("list"), "height": 120}),
    "JSON under a key": lambda: json.dumps({"n": 40, "data": FRAME.to_dict("records")}, indent=1),
    "xlsx": lambda: written(FRAME.to_excel, index=False, engine="openpyxl"),
    "ods": lambda: written(FRAME.to_excel, index=False, engine="odf"),
    "xls": xls,
    "Parquet": lambda: written(FRAME.to_parquet),
    "Stata 114": lambda: written(FRAME.to_stata, write_index=False, version=114),
    "Stata 118": lambda: written(FRAME.to_stata, write_index=False, version=118),
    "ARFF": lambda: arff("'{}',{},{}"),
    "sparse ARFF": lambda: arff("{{0 '{}', 1 {}, 2 {}}}"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_gives_the_same_numbers_and_compares_a_code_as_a_number(read, name):
    table = read(FORMATS[name](), missing=("-999",))
    np.testing.assert_array_equal(table.column("temp").values, FRAME["temp"])
    np.testing.assert_array_equal(table.column("hum").values, FRAME["hum"].replace(-999, np.nan))
    assert table.column("site").kind == "text"


@pytest.mark.parametrize("name", ["gzip", "zip", "xlsx", "xls", "ods", "Parquet", "Stata 118"])
def test_half_a_file_is_refused(read, name):
    content = FORMATS[name]()
    with pytest.raises(LabError):
        read(content[: len(content) // 2])


def test_an_archives_other_tables_are_named_and_can_be_chosen(read):
    archive = zipped(large_csv=CSV, small_csv="a,b\n1,2\n3,4\n")
    assert "--member chooses another: 'small.csv'" in read(archive).notices[0]
    assert read(archive, member="small.csv").column("b").values.tolist() == [2, 4]
    (notice,) = read(CSV, member="small.csv").notices
    assert "--member" in notice and "no effect" in notice


def vast_sheet():
    parts = zipfile.ZipFile(io.BytesIO(FORMATS["xlsx"]()))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in parts.namelist():
            archive.writestr(name, parts.read(name).replace(b'r="C41"', b'r="XFD1000000"'))
    return buffer.getvalue()


PAST_THE_LIMITS = {
    "gzip": (lambda: gzip.compress(b"0,0\n" * (1 << 20), 6) * 100, "200 times its size"),
    "zip": (lambda: zipped(t_csv=b"0" * (65 << 20)), "200 times its size"),
    "layers": (lambda: gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "packed"),
    "deep lists": (lambda: "[" * 100_000 + "]" * 100_000, "nested deeper"),
    "deep records": (lambda: ('{"a":' * 50 + "1" + "}" * 50 + "\n") * 20, "nested deeper"),
    "wide records": (lambda: json.dumps([dict.fromkeys(range(20_000), 1)] * 3), "columns are"),
    "vast sheet": (vast_sheet, "limit of 30,000,000 cells"),
}


@pytest.mark.parametrize("name", PAST_THE_LIMITS)
@pytest.mark.slow
def test_what_is_past_the_limits_is_refused_in_little_memory(read, name):
    make, cause = PAST_THE_LIMITS[name]
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(LabError, match=cause):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
@pytest.mark.slow
def test_an_odd_line_amid_a_long_file_is_named_and_moves_nothing(read, delimiter):
    values = _RANDOM.normal(size=(150_000, 2)).round(4)
    lines = [f"{x}{delimiter}{y}" for x, y in values.tolist()]
    lines[100_000] = f"broken{delimiter}{values[100_000, 1]}"
    table = read(f"x{delimiter}y\n" + "\n".join(lines))
    values[100_000, 0] = np.nan
    np.testing.assert_array_equal([column.values for column in table.columns], values.T)
    assert "'broken' on line 100002" in table.notices[0]
