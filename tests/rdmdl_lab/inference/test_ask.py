import json
import math

import numpy as np
import pandas as pd
import pytest
import scipy

from rdmdl_lab import ask, build_method
from rdmdl_lab.inference.inputs import make_sample
from rdmdl_lab.inference.plot import pair_figure

X = np.random.default_rng(0).uniform(size=400)
NOISE = np.random.default_rng(1).normal(size=(3, 400))
Y = (X - 0.3) ** 2 + 0.03 * NOISE[1]


def series():
    rain = scipy.signal.lfilter([1], [1, -0.95], NOISE[0])
    return rain, scipy.signal.lfilter([0, 0, 1], [1, -0.7], rain) + NOISE[1] / 2


def test_the_probability_is_that_of_x_to_y_and_is_capped():
    forward, backward = ask(X, Y), ask(Y, X)
    assert forward.score == build_method("method=robust")(X, Y).score > math.log(9)
    assert (forward.probability, backward.probability) == (0.9, 0.1)
    assert (forward.direction, backward.direction) == ("x->y", "y->x")
    assert sum(vote.log_odds for vote in forward.votes) == pytest.approx(forward.score)


def test_below_the_cap_it_is_the_ensembles():
    answer = ask(X, X**3 + 0.1 * NOISE[0])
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


def test_an_outlier_does_not_lift_the_cap_on_a_linear_normal_pair():
    for seed in range(3):
        x, noise = np.random.default_rng(seed).normal(size=(2, 400))
        assert not ask(np.r_[x, 10], np.r_[x + noise, 0]).is_decided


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


def test_a_date_index_tells_that_the_newest_row_is_first():
    days = pd.date_range("2020", periods=400)
    rain, river = (pd.Series(values, days)[::-1] for values in series())
    assert ask(rain, river).second_opinion.direction == "x->y"


def test_a_code_in_an_array_is_pointed_out():
    assert "-999 in 40 rows" in " ".join(ask(X, np.r_[Y[:360], [-999] * 40]).warnings)


def test_a_method_without_log_odds_is_refused():
    with pytest.raises(ValueError, match="not log-odds"):
        ask(X, Y, "method=rdmdl")


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y"])
def test_a_column_of_dates_orders_the_rows(cli, tmp_path, form):
    rain, river = series()
    days = pd.date_range("2020", periods=400).strftime(form)
    frame = pd.DataFrame({"day": days, "river": river, "rain": rain})
    frame[::-1].to_csv(tmp_path / "t.csv", index=False)
    out = cli("ask", "t.csv", "--time", "day", "--plot", "why.png").out
    assert out.startswith("rain → river, by the order in time\n")


def test_precision_alone_never_makes_an_answer_confident():
    x, y = NOISE[0], NOISE[0] + np.random.default_rng(2).laplace(size=400)
    for cause, effect in ((x.round(1), y), (x, (y * 1.5).round())):
        answer = ask(cause, effect)
        relation, precision = (answer.details[f"log_odds_{p}"] for p in ("relation", "precision"))
        assert relation + precision == pytest.approx(answer.score) and abs(precision) > 0.4
        most = max(0.7, scipy.special.expit(relation * np.sign(answer.score)))
        assert answer.confidence <= most + 1e-12


def test_the_text_splits_the_evidence_and_counts_the_outliers():
    text = " ".join(str(ask(np.r_[X, 40, -9], np.r_[Y, 0, 0])).split())
    assert text.startswith("x → y, 90% likely") and "set aside 2 extreme rows" in text
    assert "relation between the columns favours x → y" in text and "precision how finely" in text


@pytest.mark.slow
def test_the_plot_marks_the_outliers_and_gives_the_votes_as_the_text_does():
    x, y = np.r_[X, 40, -9], np.r_[Y, 0, 0]
    answer = ask(x, y)
    fit, _, _, votes = pair_figure(answer, make_sample(x, y), method=None).axes
    marked, _, curve = fit.lines
    assert list(marked.get_xdata()) == [40, -9] and max(curve.get_xdata()) == X.max()
    labels = [label.get_text() for label in votes.texts[:-1] if "odds" in label.get_text()]
    assert labels and all(label in str(answer) for label in labels)


def test_the_strength_is_spearmans_correlation_unless_the_link_bends_back():
    y = (NOISE[0] - 5 * X).round()
    link = ask(X, y).association
    assert link.sign * link.strength == pytest.approx(scipy.stats.spearmanr(X, y).statistic)
    assert (link.grade, link.pattern) == ("strong", "negative")
    bent = ask(X, (X - 0.5) ** 2 + NOISE[0] / 100).association
    assert (bent.grade, bent.sign) == ("strong", 0) and "not monotone" in bent.pattern


def test_a_weak_link_is_called_weak_in_the_headline():
    random = np.random.default_rng(0)
    age = random.integers(18, 65, 2000)
    answer = ask(age, random.lognormal(3.3, 0.2, 2000) + 0.06 * age)
    assert answer.is_decided and answer.headline.endswith("but the link is weak")


@pytest.mark.parametrize(
    "container",
    [
        list,
        iter,
        np.array,
        pd.Series,
        pd.Categorical,
        pd.DataFrame,
        lambda v: pd.array(v, "string"),
    ],
)
def test_categories_get_a_strength_and_no_direction(container):
    labels = np.array(["low", "mid", "top"])[(3 * X).astype(int)]
    numbers = X + NOISE[0] / 3
    answer = ask(container([*labels.tolist(), None]), [*numbers, 1])
    assert (answer.direction, answer.probability, answer.dropped) == ("undecided", None, 1)
    statistic, p_value = scipy.stats.kruskal(*(numbers[labels == one] for one in set(labels)))
    assert answer.association.strength**2 == pytest.approx((statistic - 2) / (400 - 3))
    assert answer.dependence_p == pytest.approx(p_value, rel=1e-6, abs=0)
    assert "cannot tell the direction" in answer.headline and "highest for top" in str(answer)


def test_two_categorical_variables_get_cramers_v():
    first, second = (3 * X).astype(int), (X + NOISE[0] / 3 > 0.5).astype(int)
    answer = ask(pd.Categorical(first), np.where(second, "a", "b"))
    table = scipy.stats.contingency.crosstab(first, second).count
    plain = scipy.stats.contingency.association(table)
    assert answer.association.strength == pytest.approx(plain, abs=0.01)
    assert answer.dependence_p == pytest.approx(scipy.stats.chi2_contingency(table).pvalue, 1e-6, 0)


def test_yes_and_no_mean_the_same_however_they_are_written():
    flag = X + NOISE[0] / 3 < 0.5
    answers = [ask(X, v) for v in (flag, flag.astype(int), np.where(flag, "Yes", "No"))]
    (link,) = {(a.association.sign, a.association.strength, a.probability) for a in answers}
    assert link[0] == -1 and link[2] is None


def test_numbers_with_a_stray_word_are_not_categories():
    with pytest.raises(ValueError, match="'n/a' at position 399"):
        ask([*X[:-1], "n/a"], Y)


def test_a_delayed_link_has_its_sign_and_lag():
    link = ask(NOISE[0], NOISE[1] / 2 - np.roll(NOISE[0], 3), time=range(400)).association
    assert link.sign == -1 and link.measure.endswith("lag 3")
    assert link.strength == pytest.approx(1 / math.sqrt(1.25), abs=0.04)
