"""``dataset=folder``: whatever lies in the folder is used, refused or reported."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rdmdl_lab.errors import LabError

from support import UNTRACKED, cubic, dataset_of

X, Y = cubic(20)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "pairs").mkdir()
    monkeypatch.chdir(tmp_path / "pairs")


@pytest.fixture
def tree():
    """The cause is first in ``one``, and second in ``lab/two``."""
    Path("lab").mkdir()
    np.savetxt("one.txt", np.c_[[*X, np.nan], [*Y, 1]])
    np.savetxt("lab/two.csv", np.c_[Y, X], delimiter=";", header="pain;dose", comments="")
    Path("README.txt").write_text("Our pairs.")


def read(files=(), **settings):
    """The pairs by id, and the notices as one text."""
    for name, text in dict(files).items():
        Path(name).write_text(text)
    dataset = dataset_of("folder", path=Path.cwd(), **settings)
    return {pair.id: pair for pair in dataset.pairs()}, "\n".join(dataset.notices())


def save(frame, name):
    writers = {
        "parquet": frame.to_parquet,
        "dta": partial(frame.to_stata, write_index=False),
        "xlsx": partial(frame.to_excel, index=False),
        "json": partial(frame.to_json, orient="records"),
        "jsonl": partial(frame.to_json, orient="records", lines=True),
    }
    writers.get(Path(name).suffix[1:], partial(frame.to_csv, index=False))(name)


def labels_of(pairs):
    return {name: (pair.truth, pair.weight) for name, pair in pairs.items()}


def test_a_tree_without_labels(tree):
    pairs, said = read()
    assert labels_of(pairs) == {"lab/two": (1, 1), "one": (1, 1)}
    assert np.array_equal(pairs["one"].x, X)
    assert [pair.description for pair in pairs.values()] == [("pain", "dose"), None]
    assert "2 of 2 pairs took the default label" in said
    assert "pair one (1 of 21): dropped rows" in said and "README" not in said


@pytest.mark.parametrize(
    "files",
    [
        {"labels.csv": "File;Direction;Weight\nlab/two.csv;y->x;0,25\n"},
        {"labels.csv": "pair,ground_truth,weight\ntwo,-1,.25\none,1,"},
        {"ground_truth.csv": "pair,truth,weight\ntwo,←,.25\n./one.txt,X --> Y,1"},
        {"labels.csv": "pair,truth\ntwo,-1", "weights.tsv": "pair\tweight\nlab\\two\t.25"},
        {"lab/labels.csv": "pair,truth,weight\ntwo,-1,.25"},
        {"labels.csv": "id,file,truth,label,weight\n7,two,-1,hard,.25"},
        {"labels.csv": ",case,GT,weight\n0,two,-1,.25"},
        {"labels.csv": "pair,cause,weight\ntwo,Dose,.25\none,1,1"},
        {"labels.csv": "pair,effect,weight\ntwo,pain,.25"},
        {"labels.csv": "pair,truth,weight\ntwo,Dose -> pain,.25"},
        {"__labels__.csv": "Our labels, 2024\n\npair,truth,weight\ntwo,pain<-dose,.25"},
        {"labels.json": '[{"pair": "two", "truth": -1, "weight": 0.25}]'},
        {"labels.jsonl": '{"pair": "two", "truth": -1, "weight": 0.25}\n'},
        {"labels.json": '{"two": {"truth": -1, "weight": 0.25}}'},
        {"truth.json": '{"two": -1}', "weights.json": '{"two": 0.25}'},
    ],
    ids=repr,
)
def test_labels_as_people_write_them(tree, files):
    pairs, said = read(files)
    assert labels_of(pairs) == {"lab/two": (-1, 0.25), "one": (1, 1)}
    assert all(f"{name} gives" in said for name in files)
    assert ("1 of 2 pairs took the default label" in said) != ("one" in "".join(files.values()))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("pair,truth\nthree,1", "line 2: 'three' names no pair"),
        ("pair,truth\none,0", "not a direction"),
        ("pair,truth,weight\none,,2", "line 2: the direction is blank"),
        ("pair,truth\none", "the direction is blank"),
        ("one,1", "header"),
        ("one,1\ntwo,-1", "header"),
        ("", "header"),
        ("pair,answer,weight\none,1,1\ntwo,-1,1", "'answer' .* may hold directions"),
        ("pair,flipped\none,no\ntwo,yes", "'flipped' .* may hold directions"),
        ("pair,truth\none,1\none.txt,1", "line 3: one is on line 2 too"),
        ("pair,truth,Truth\none,1,-1", "twice"),
        ("pair,truth,weight\none,1,1\ntwo,-1,0,25", "line 3: it has more cells"),
        ("pair,weight\none,heavy", "'heavy' is not a weight"),
        ("pair,weight\none,-1", "'-1' is not a weight"),
        ("pair,cause\ntwo,age", "no single direction"),
        ("pair,truth\ntwo,age->pain", "no single direction"),
        ("pair,truth,cause\ntwo,1,dose", "no single direction"),
    ],
)
def test_bad_labels(tree, labels, expected):
    with pytest.raises(LabError, match=expected):
        read({"labels.csv": labels})


@pytest.mark.parametrize("suffix", ["parquet", "dta", "xlsx", "json", "csv.gz"])
def test_a_label_table_is_known_in_any_format(tree, suffix):
    frame = pd.DataFrame({"pair": ["one", "two"], "truth": [1, -1], "weight": [None, 0.25]})
    save(frame, f"answers.{suffix}")
    with pytest.raises(LabError, match="looks like a table of labels"):
        read()
    Path(f"answers.{suffix}").rename(f"labels.{suffix}")
    assert labels_of(read()[0]) == {"lab/two": (-1, 0.25), "one": (1, 1)}


def test_a_label_workbooks_other_sheets_are_mentioned(tree):
    with pd.ExcelWriter("labels.xlsx") as book:
        for role in ("truth", "weight"):
            pd.DataFrame({"pair": ["one"], role: [1]}).to_excel(book, sheet_name=role, index=False)
    assert "labels.xlsx gives truth, and has further sheets" in read()[1]


def test_a_direction_follows_the_columns_own_names():
    for name, header in {"p": "y,x", "q": "x,y", "r": "Effect,Cause", "s": "u,v"}.items():
        np.savetxt(f"{name}.csv", np.c_[X, Y], delimiter=",", header=header, comments="")
    pairs, said = read({"labels.csv": "pair,truth\np,x->y\nq,x->y\ns,x->y"})
    assert [pair.truth for pair in pairs.values()] == [-1, 1, -1, 1]
    assert "r.csv: the headings cause and effect give" in said and "default" not in said


@pytest.fixture
def numbered():
    """Twelve pairs, whose first column counts from 1 as their names do."""
    for i in range(1, 13):
        pd.DataFrame({"id": range(1, 13), "y": Y[:12]}).to_csv(f"pair{i:04}.csv", index=False)


@pytest.mark.parametrize("header", ["", "id,weight\n"])
def test_a_table_of_the_pairs_numbers_is_no_pair(numbered, header):
    assert len(read()[0]) == 12
    with pytest.raises(LabError, match=r"key\.csv looks like a table of labels"):
        read({"key.csv": header + "".join(f"{i},{i % 2 / 2}\n" for i in range(1, 13))})


def test_a_number_names_a_pair_unless_a_name_does(numbered):
    for table in ("pair,truth\n7,-1", "id,name,truth\n1,pair0007,-1", ",case,gt\n1,pair0007,-1"):
        pairs = read({"labels.csv": table})[0]
        assert [name for name, pair in pairs.items() if pair.truth == -1] == ["pair0007"]


def test_a_benchmark_in_a_subfolder_is_not_read_as_a_tree(tree):
    with pytest.raises(LabError, match=r"set dataset\.path to .*lab"):
        read({"lab/pairmeta.txt": "0001 2 2 1 1 1"})


def test_two_tables_must_agree(tree):
    with pytest.raises(LabError, match=r"truth of one is -1 here and 1 in another"):
        read({"labels.csv": "pair,truth\none,1", "truth.csv": "pair,truth\none,-1"})
    pairs, said = read(labels=Path("truth.csv"))
    assert pairs["one"].truth == -1 and "labels.csv: looks like labels" in said


@pytest.mark.parametrize(
    "table",
    [
        "pair,truth,weight\none,1,1\ntwo,-1,2",
        "what,how,much\none,1,1\ntwo,-1,2",
        "one 1 1\ntwo -1 2",
        "pair,truth,weight\nlost,1,1\ngone,-1,2",
        "1 1\n2 -1",
        "source,size,weight\nlab,20,2",
    ],
)
def test_a_label_table_under_another_name_is_no_pair(tree, table):
    with pytest.raises(LabError, match=r"answers\.csv looks like a table of labels"):
        read({"answers.csv": table})
    pairs, said = read({"labels.csv": "pair,truth\ntwo,-1"})
    assert len(pairs) == 2 and "answers.csv: looks like labels or weights, but is not used" in said


def test_pairs_that_resemble_label_tables_are_pairs():
    Path("lab").mkdir()
    for name, header in (("lab/weights", "height,weight"), ("wind", "direction,target")):
        np.savetxt(f"{name}.csv", np.c_[X, Y], delimiter=",", header=header, comments="")
    np.savetxt("license_fees.txt", np.c_[X, Y])
    assert list(read()[0]) == ["lab/weights", "license_fees", "wind"]
    np.savetxt("signs.txt", np.c_[X[:4], [1, -1, 1, 1]], fmt="%g")
    assert "signs" in read({"labels.csv": "pair,truth\nsigns,1"})[0]


def test_sources_further_labels_and_names(tree):
    table = "pair,truth,source,Field,cause,effect\none,-1,clinic,health,age,height\ntwo,-1,,,,"
    pairs, said = read({"labels.csv": table})
    one, two = pairs["one"], pairs["lab/two"]
    assert (one.source, one.labels) == ("clinic", {"Field": "health"})
    assert (one.description, two.source, two.labels) == (("height", "age"), None, {})
    assert "breakdowns only: Field" in said and "1 of 2 pairs have no source" in said


def test_what_is_left_out_is_named(tree, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    pd.DataFrame({"site": "a", "x": X, "y": Y}).to_csv(tmp_path / "elsewhere/3.csv", index=False)
    Path("linked").symlink_to(tmp_path / "elsewhere")
    Path("lab/loop").symlink_to(Path.cwd())
    plots = {f"{i}.png": "" for i in range(9)}
    pairs, said = read({**plots, "labels.yaml": "one: -1", "about.json": '{"by": "us"}'})
    assert list(pairs) == ["lab/two", "linked/3", "one"]
    assert "left out 10 other files: labels.yaml, 0.png" in said
    assert "about.json: left out" in said and "linked/3.csv: skipped site (text)" in said


def test_the_readers_options_are_settings():
    rows = "".join(f"{i}|{i},500|{i * i}\n" for i in range(1, 21))
    Path("a.txt").write_bytes(f"n|доза|боль\n{rows}".encode("cp1251"))
    assert "dataset.encoding" in read(columns=("1", "3"))[1]
    with pytest.raises(LabError, match=r"3 numeric columns; name two in dataset\.columns"):
        read(decimal=",")
    pair = read(decimal=",", encoding="cp1251", delimiter="|", columns=("боль", "2"))[0]["a"]
    assert pair.description == ("боль", "доза") and list(pair.y) == list(np.arange(1.5, 21))


def test_many_files_give_few_notices_and_a_code_is_pointed_out():
    for i in range(30):
        cells = [*X[: 15 + i % 5], "oops", -999, -999]
        rows = [f"{cell},{row}" for row, cell in enumerate(cells)]
        Path(f"{i:02}.csv").write_text("\n".join([f"dose{i},pain{i}", *rows]))
    said = read()[1]
    assert len(said.splitlines()) <= 6 and "'oops'" in said and "and 24 more" in said
    assert "dose0 holds -999 in 2 rows" in said and "'dataset.missing=[-999]'" in said
    pairs, said = read(missing="-999")
    assert np.array_equal(pairs["00"].x, X[:15]) and "holds -999" not in said


def test_every_format_and_layout_gives_the_same_rows_without_the_missing_ones():
    x, y = X.round(4), Y.round(4)
    frame = pd.DataFrame({"dose": [*x, -999.0, -999.0], "pain": [*y, 0.5, 0.25]})
    for i, suffix in enumerate(["csv", "csv.gz", "zip", "parquet", "dta", "xlsx", "json", "jsonl"]):
        save(frame, f"{i}.{suffix}")
    body = frame.to_csv(index=False, header=False)
    files = {
        "arff.arff": f"@relation r\n@attribute dose real\n@attribute pain real\n@data\n{body}",
        "units.csv": f"Trial of 2024\n\ndose,pain\nmg,points\n{body}\nAll rights reserved.\n",
        "remark.csv": "dose,pain\n" + body.replace("\n", ",see the notes\n", 1),
    }
    assert "'dataset.missing=[-999]'" in read(files)[1]
    pairs, said = read(missing=("-999",))
    assert len(pairs) == 11 and "holds -999" not in said and "(2 of 22)" in said
    for pair in pairs.values():
        assert (list(pair.x), list(pair.y), pair.description) == ([*x], [*y], ("dose", "pain"))
    assert "units.csv: read" in said and "remark.csv" in said


def test_each_declared_code_is_named_with_its_setting():
    rows = "".join(f"{i},{i * i}\n" for i in range(-9, 9))
    said = read({f"{n}.csv": f"# missing value: -{n}\nx,y\n{rows}" for n in (1, 2)})[1]
    assert all(f"'dataset.missing=[-{n}]'" in said for n in (1, 2)) and "--" not in said


def test_a_benchmarks_layout_may_hold_any_table():
    rows = "".join(f"{y} {x}\n" for x, y in zip(X, Y, strict=True))
    files = {"pairmeta.txt": "1 2 2 1 1 1", "pair1.txt": f"pain dose\nNA 1\n2 -9.0\n{rows}"}
    pairs, said = read(files, missing=("-9",))
    assert np.array_equal(pairs["1"].x, X) and "(2 of 22)" in said and "pair1.txt: read" in said
    assert np.array_equal(read(data_lines="9-")[0]["1"].y, Y[5:])


def test_the_tuebingen_layout_with_what_lies_beside_it():
    np.savetxt("pair0007.txt", np.c_[[*Y, 1], [*X, -99]])
    files = {"pairmeta.txt": "0007 2 2 1 1 0.5\n", "pair0008.txt": "", "pair0007_des.txt": ""}
    pairs, said = read({**files, "labels.csv": "pair,truth,source\n7,-1,lab"}, missing=("-99",))
    assert np.array_equal(pairs["0007"].x, X) and labels_of(pairs) == {"0007": (1, 0.5)}
    assert pairs["0007"].source == "lab" and "directions are those of pairmeta.txt" in said
    assert "left out 1 other file: pair0008.txt" in said
    assert dataset_of("folder", path=Path()).unused() == ("columns",)
    with pytest.raises(LabError, match="columns count from 1"):
        read({"pairmeta.txt": "0007 0 0 1 1 1"})


def test_the_ce_layout_loses_no_row_in_silence():
    pairs, said = read({"a_pairs.csv": "p,1 2,3 4\nq,5 6,7 8", "a_targets.csv": "p,-1\nq,1\nr,1"})
    assert labels_of(pairs) == {"p": (-1, 1), "q": (1, 1)} and "r: left out (no samples)" in said
    with pytest.raises(LabError, match="p has two targets"):
        read({"a_targets.csv": "p,-1\nq,1\np,1"})


@pytest.mark.slow
def test_a_run_prints_and_stores_the_notices(tree, cli, tmp_path):
    settings = ("dataset=folder", "dataset.path=pairs", "dataset.missing=[-999,x]")
    printed = cli(*settings, "hydra.run.dir=run", *UNTRACKED).err
    notices = json.loads((tmp_path / "run" / "run.json").read_text())["notices"]
    assert "took the default label" in notices[0] and all(text in printed for text in notices)
