import json
import re
import shlex
import threading

import numpy as np
import pandas as pd
import pytest

from rdmdl_lab._support import sharing
from rdmdl_lab.inference import table as table_module

from support import wait_for

pytestmark = pytest.mark.slow

N = 300
RANDOM = np.random.default_rng(0)
DOSE, NOISE = RANDOM.uniform(size=N), RANDOM.normal(size=(12, N))
RESPONSE = (DOSE - 0.3) ** 2 + 0.03 * NOISE[0]
RAIN = pd.Series(RANDOM.exponential(size=N)).ewm(alpha=0.1).mean()
SERIES = pd.DataFrame({"river": RAIN.shift(2).bfill() + 0.03 * NOISE[1], "rain": RAIN})


@pytest.fixture
def ask(cli, tmp_path):
    def run(columns, *words):
        pd.DataFrame(columns).to_csv(tmp_path / "t.csv", index=False)
        return cli("ask", "t.csv", *words)

    return run


def arrows(result):
    return {answer["answer"] for answer in json.loads(result.out)} - {"undecided"}


def advised_flags(text):
    """The first run of flags in the advice."""
    flags = re.search(r"(--(where|time) [^\s)]+ ?)+", " ".join(text.split()))
    return shlex.split(flags[0]) if flags else []


def test_identifiers_and_totals_get_no_arrow_unless_both_columns_are_named(ask):
    other = RANDOM.uniform(size=N)
    columns = {"id": RESPONSE.argsort().argsort(), "dose": DOSE, "response": RESPONSE}
    columns |= {"other": other, "total": RESPONSE + other / 10, "part": other / 10}
    result = ask(columns, "--json", "--exclude", "other")
    assert arrows(result) == {"dose → response"} and len(json.loads(result.out)) == 10
    assert result.err.count("id looks like an identifier") == 1
    named = ask(columns, "--x", "dose", "--y", "total", "--json")
    assert arrows(named) == {"dose → total"}
    assert named.err.count("total is the sum of other columns (response + part)") == 1


def test_resampled_rows_make_no_link(ask):
    frame = pd.DataFrame(np.exp(NOISE[:4]).T.round(1), columns=list("abcd"))
    result = ask(frame.iloc[RANDOM.integers(N, size=6 * N)], "--json")
    assert not arrows(result) and "duplicate an earlier row" in result.err


def test_the_advised_flag_removes_zeros_from_one_column(ask):
    columns = {"skin fold": np.where(DOSE < 0.2, 0, 30 + 5 * NOISE[0]), "count": (9 * DOSE) // 1}
    flag = re.search(r"use (--missing .*)", ask(columns).err)[1]
    (answer,) = json.loads(ask(columns, *shlex.split(flag), "--json").out)
    assert answer["dropped"] == np.sum(DOSE < 0.2)


def test_a_wide_table_fits_one_screen_with_the_clearest_arrow_first(ask, tmp_path):
    columns = {f"n{i}": np.where(i / 100 > DOSE, np.nan, NOISE[i]) for i in range(1, 12)}
    columns |= {"response": RESPONSE, "dose": DOSE, "high": np.where(DOSE > 0.5, "Yes", "No")}
    result = ask(columns, "--plot", "links.svg")
    lines = (result.out + result.err).splitlines()
    assert len(lines) <= 24 and "dose → response" in lines[3] and "88 more pairs" in result.out
    assert "not a causal graph" in " ".join((tmp_path / "links.svg").read_text().split())
    assert len(re.findall(r" (likely|none:) ", ask(columns, "--all").out)) == 91


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--x a --x b --y c", ["ac", "bc"]),
        ("--columns a,c --columns d", ["ac", "ad", "cd"]),
        ("--exclude b,4", ["ac"]),
        ("--y a --columns b,c", ["ba", "ca"]),
    ],
)
def test_columns_can_be_chosen(ask, words, expected):
    answers = json.loads(ask(dict(zip("abcd", NOISE, strict=False)), *words.split(), "--json").out)
    assert sorted(answer["x"] + answer["y"] for answer in answers) == expected


@pytest.mark.parametrize("other", [RESPONSE, np.where(RESPONSE > 0.1, "$a$", "_b")])
def test_categories_in_a_file_are_answered_and_drawn(ask, tmp_path, other):
    result = ask({"left": np.where(DOSE > 0.6, "Yes", "No"), "other": other}, "--plot", "p.png")
    assert "strong link; the data cannot tell the direction" in result.out
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "times",
    [
        {"day": pd.date_range("2020", periods=N)},
        {"month": [f"{i % 12 + 1}/1/{1990 + i // 12}" for i in range(N)]},
        {"month": [f"01/{i % 12 + 1:02}/{1990 + i // 12}" for i in range(N)]},
        {"year": 1990 + np.arange(N) // 12, "month": np.arange(N) % 12 + 1},
        {"year": 1701 + np.arange(N)},
    ],
)
@pytest.mark.parametrize("rows", [np.arange(N)[::-1], RANDOM.permutation(N)])
def test_a_series_in_any_row_order_gets_advice_that_works(ask, times, rows):
    frame, pair = SERIES.assign(**times).iloc[rows], ("--x", "river", "--y", "rain")
    text = ask(frame, *pair).out
    assert "no answer" in text and "river → rain" not in text
    assert ask(frame, *pair, *advised_flags(text)).out.startswith("rain → river, by the order")


def test_time_is_not_advised_for_a_pair_that_holds_it(ask):
    text = ask({"time": 1990 + np.arange(N) / 12, "level": NOISE[2].cumsum()}).out
    assert "autocorrelated" in text and "--time" not in text


def panel(countries, years):
    level = np.repeat(RANDOM.uniform(1, 10, countries), years)
    income = level + RANDOM.normal(0, 0.05, len(level))
    return {
        "country": np.repeat([f"C{i}" for i in range(countries)], years),
        "year": np.tile(1950 + np.arange(years), countries),
        "income": income,
        "lifespan": 9 * np.log(income) + RANDOM.normal(0, 0.5, len(level)),
    }


@pytest.mark.parametrize(("countries", "years", "rows"), [(60, 20, 60), (8, 70, 70), (20, 20, 0)])
def test_countries_by_years_get_advice_that_works_or_none(ask, refusal, countries, years, rows):
    columns, pair = panel(countries, years), ("--x", "income", "--y", "lifespan")
    text = ask(columns, *pair).out
    flags = advised_flags(text)
    assert "a series for each country" in text and "→" not in text and bool(flags) == bool(rows)
    assert "a series for each country" in refusal("ask", "t.csv", *pair, "--time", "year")
    if rows:
        assert json.loads(ask(columns, *pair, *flags, "--json").out)[0]["n"] == rows


def test_no_arrow_points_at_a_year_or_joins_two_years_of_one_quantity(ask):
    assert not arrows(ask({"gdp 2010": DOSE, "gdp 2000": RESPONSE}, "--json"))
    assert not arrows(ask({"dose": DOSE, "year": 1900 + (200 * RESPONSE).round()}, "--json"))


def test_workers_give_the_answers_of_one_process(ask, monkeypatch):
    columns = {f"c{i}": (DOSE**i + NOISE[i] / 9).round(2) for i in range(1, 6)}
    alone = ask(columns, "--json", "n_jobs=1")
    monkeypatch.setattr(table_module, "_SECONDS_PER_WORKER", 1e-6)
    monkeypatch.setattr(table_module, "_SECONDS_PER_BATCH", 1e-6)
    taken = []

    def take(pop):
        """This process waits until the worker has finished some batches."""
        if threading.current_thread() is threading.main_thread():
            wait_for(lambda: len(taken) > 3)
        else:
            taken.append(pop)
        return take_next(pop)

    take_next = sharing._take
    monkeypatch.setattr(sharing, "_take", take)
    assert ask(columns, "--json", "n_jobs=2") == alone and len(taken) > 3
