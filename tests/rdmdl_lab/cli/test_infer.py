import json

import numpy as np
import pandas as pd
import pytest

from rdmdl_lab import infer

from support import cubic

X, Y = cubic()


@pytest.fixture(autouse=True)
def table(tmp_path):
    noise = np.random.default_rng(1).normal(size=300)
    frame = pd.DataFrame({"town": "Ulm", "dose": X, "noise": noise, "[effect]": Y, "flat": 1})
    frame.loc[:4, "noise"] = np.nan
    frame.to_csv(tmp_path / "a=b (1).csv", index=False)
    return "a=b (1).csv"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_two_columns_get_an_answer_in_words(cli, table):
    out = cli("infer", table, "--x", "DOSE", "--y", "4", "method=location_scale").out
    assert out.startswith("dose → [effect]\n")
    for phrase in ("bits per row", "300 used, 0 dropped", "L([effect] | dose)", "of 20 subsamples"):
        assert phrase in out
    assert "probab" not in out


def test_all_pairs_are_ranked_with_rows_dropped_per_pair(cli, table):
    result = cli("infer", table, "--json")
    first, *others = strict(result.out)
    assert (first["x"], first["y"], first["n"]) == ("dose", "[effect]", 300)
    assert first["score"] == infer(X, Y).score
    assert [(v["direction"], v["dropped"]) for v in others] == [("undecided", 5)] * 2
    assert "town (text)" in result.err and "flat is constant" in result.err
    assert "[effect]" in cli("infer", table).out
    assert len(strict(cli("infer", table, "--y", "dose", "--json").out)) == 2


def test_json_stays_strict_with_an_infinite_score(cli, tmp_path):
    np.savetxt(tmp_path / "t.txt", np.c_[X, X > 0.9])
    (verdict,) = strict(cli("infer", "t.txt", "--json", "distortion.on_zero=infinite").out)
    assert (verdict["score"], verdict["direction"]) == (None, "x->y")


@pytest.mark.slow
def test_standard_input_with_a_plugin_that_prints_and_no_mlflow(lab):
    lab.add_method("chatty", "import sys\nprint('mlflow' in sys.modules)\nreturn 2.5")
    rows = "".join(f"{x};{y}\n".replace(".", ",") for x, y in zip(X, Y, strict=True))
    result = lab("infer", "-", "--json", "method=chatty", stdin=rows)
    assert strict(result.stdout)[0]["score"] == 2.5
    read, *printed = result.stderr.splitlines()
    assert read.startswith("read: ") and set(printed) == {"False"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "name", "start"),
    [
        ("rdmdl", "p.png", b"\x89PNG"),
        ("igci", "p.pdf", b"%PDF"),
        ("location_scale", "p.svg", b"<?xml"),
    ],
)
def test_plots(cli, table, tmp_path, method, name, start):
    cli("infer", table, "--plot", name, f"method={method}", "infer.subsamples=0")
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--x", "dose", "--y", "flat"], "flat is constant"),
        (["--x", "dose", "--y", "town"], "town holds no numbers"),
        (["--x", "dose", "--y", "2"], "both name dose"),
        (["--x", "age"], "town, dose, noise"),
        (["--plot", "p.doc"], ".png"),
        (["cause=none"], "choose from"),
        (["other.csv"], "one file"),
    ],
)
def test_bad_arguments(refusal, table, arguments, expected):
    assert expected in refusal("infer", table, *arguments)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b\n1,2\n3,5\n", "too few rows"),
        ("a,b\n", "too few rows"),
        ("a\n1\n2\n", "two numeric columns"),
        (("1.5," * 201 + "\n") * 20, "limit of 200"),
    ],
    ids=["two rows", "header only", "one column", "too wide"],
)
def test_bad_tables(refusal, tmp_path, content, expected):
    (tmp_path / "t.csv").write_text(content)
    assert expected in refusal("infer", "t.csv")


@pytest.mark.slow
def test_an_error_is_one_line_and_a_status(lab):
    result = lab("infer", "absent.csv", "--json", status=1)
    assert not result.stdout and result.stderr.count("\n") == 1 and "absent.csv" in result.stderr


@pytest.mark.parametrize("command", ["infer", "ask"])
def test_a_preview_shows_the_columns_as_they_were_understood(cli, refusal, tmp_path, command):
    (tmp_path / "t.csv").write_text("Title\nsite;temp\n;°C\na;1,5\nb;NA\nc;4\n")
    result = cli(command, "t.csv", "--preview")
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert "site text 0 3 distinct: 'a', 'b', 'c'" in lines
    assert "temp numeric 2 1 1.5 4 1.5 – 4" in lines
    assert "header on line 2; 3 rows of data on lines 4-6" in result.err
    assert "scores nothing" in refusal(command, "t.csv", "--preview", "--json")
