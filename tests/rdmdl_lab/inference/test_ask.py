import json
import math

import numpy as np
import pandas as pd
import pytest
import scipy

from rdmdl_lab import ask, build_method

X = np.random.default_rng(0).uniform(size=400)
NOISE = np.random.default_rng(1).normal(size=(3, 400))
Y = (X - 0.3) ** 2 + 0.03 * NOISE[1]


def series():
    rain = scipy.signal.lfilter([1], [1, -0.95], NOISE[0])
    return rain, scipy.signal.lfilter([0, 0, 1], [1, -0.7], rain) + NOISE[1] / 2


def test_the_probability_is_that_of_x_to_y_and_is_capped():
    forward, backward = ask(X, Y), ask(Y, X)
    assert forward.score == build_method("method=consensus")(X, Y).score > math.log(9)
    assert (forward.probability, backward.probability) == (0.9, 0.1)
    assert (forward.direction, backward.direction) == ("x->y", "y->x")
    assert sum(vote.log_odds for vote in forward.votes) == pytest.approx(forward.score)


def test_below_the_cap_it_is_the_ensembles():
    answer = ask(X, X**3 + 0.03 * NOISE[0])
    assert answer.probability == pytest.approx(scipy.special.expit(answer.score))
    assert 0.1 < answer.probability < 0.9


@pytest.mark.parametrize(
    ("x", "y", "reason"),
    [
        (X, NOISE[0], "no detectable dependence"),
        (X, 2 * X + 1, "exact linear"),
        (X[:30], Y[:30], "too few rows"),
        (*series(), "autocorrelated"),
    ],
)
def test_without_a_basis_there_is_no_probability(x, y, reason):
    answer = ask(x, y)
    assert (answer.probability, answer.direction) == (None, "undecided")
    assert reason in answer.reason and "% likely" not in str(answer)


@pytest.mark.parametrize(
    ("x", "y", "most"),
    [(X[:80], Y[:80], 0.7), (X, (8 * Y).round(), 0.6), (NOISE[0], NOISE[0] + NOISE[1], 0.6)],
)
def test_few_rows_few_values_and_linear_normal_pairs_are_capped(x, y, most):
    assert ask(x, y).confidence <= most


def test_a_sorted_table_is_no_series():
    order = X.argsort()
    assert ask(X[order], Y[order]).probability == 0.9


def test_a_series_gets_laggeds_view_and_times_make_it_the_lead():
    rain, river = series()
    assert ask(river, rain).second_opinion.direction == "y->x"
    order, days = np.random.default_rng(0).permutation(400), pd.date_range("2020", periods=400)
    answer = ask(rain[order], river[order], time=days[order])
    assert (answer.direction, answer.probability) == ("x->y", None)
    assert answer.score == build_method("method=lagged")(rain, river).score


def test_a_code_in_an_array_is_pointed_out():
    assert "-999 in 40 rows" in " ".join(ask(X, np.r_[Y[:360], [-999] * 40]).warnings)


def test_a_method_without_log_odds_is_refused():
    with pytest.raises(ValueError, match="not log-odds"):
        ask(X, Y, "method=rdmdl")


def test_the_command_leads_with_plain_words_and_ranks_by_probability(cli, tmp_path):
    frame = pd.DataFrame({"noise": NOISE[2], "response": Y, "dose": X})
    frame.to_csv(tmp_path / "t.csv", index=False)
    out = cli("ask", "t.csv", "--x", "response", "--y", "dose", "--plot", "why.png").out
    assert out.startswith("dose → response, 90% likely\n")
    assert "common cause is not excluded. Of 35 pairs" in " ".join(out.split())
    assert (tmp_path / "why.png").read_bytes().startswith(b"\x89PNG")
    answers = json.loads(cli("ask", "t.csv", "--json").out)
    assert [answer["probability"] for answer in answers] == [0.1, None, None]
    assert "90%" in cli("ask", "t.csv").out


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y"])
def test_a_column_of_dates_orders_the_rows(cli, tmp_path, form):
    rain, river = series()
    days = pd.date_range("2020", periods=400).strftime(form)
    frame = pd.DataFrame({"day": days, "river": river, "rain": rain})
    frame[::-1].to_csv(tmp_path / "t.csv", index=False)
    out = cli("ask", "t.csv", "--time", "day", "--plot", "why.png").out
    assert out.startswith("rain → river, by the order in time\n")
