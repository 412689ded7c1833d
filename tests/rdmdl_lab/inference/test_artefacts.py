import numpy as np
import pytest

from rdmdl_lab import ask
from rdmdl_lab.inference import artefacts
from rdmdl_lab.inference.inputs import Variable

N = 400
RANDOM = np.random.default_rng(0)
A, B, C, D = RANDOM.lognormal(4, 0.5, (4, N))
WHOLE = RANDOM.integers(18, 90, N)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("a", np.arange(N)),
        ("a", RANDOM.permutation(N) + 1000),
        ("a", np.sort(RANDOM.choice(5 * N, N, replace=False))),
        ("a", np.repeat(np.arange(1, 41), 10)),
        ("a", RANDOM.integers(10**9, 10**10, N)),
        ("Invoice No", RANDOM.integers(10**7, size=N)),
        *((name, WHOLE) for name in ("CustomerID", "provider id", "schoolid", "ZIP", "area_code")),
    ],
)
def test_identifiers_are_found(name, values):
    assert "identifier" in artefacts.find_identifier(Variable(name, values.astype(float))).text


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("age", np.sort(WHOLE)),
        ("income", RANDOM.lognormal(10, 1, N).round()),
        ("dose", np.repeat(np.arange(1, 9), 50)),
        ("id", A),
        *(
            (name, WHOLE)
            for name in ("acid", "paid", "lines_of_code", "price index", "room number")
        ),
    ],
)
def test_measurements_are_not_identifiers(name, values):
    assert artefacts.find_identifier(Variable(name, values.astype(float))) is None


@pytest.mark.parametrize(
    ("total", "expected"),
    [
        (A + B, "sum of other columns (a + b)"),
        ((A + B + C).round(1), "sum of other columns (a + b + c)"),
        (np.where(WHOLE < 30, np.nan, A + C + 6), "(a + c, plus 6)"),
        ((A + B + D) / 3, "mean of other columns (a, b, d)"),
        (1000 - A - D, "t + a + d is always 1000"),
        (A + B + RANDOM.normal(0, 1, N), None),
        (A * B, None),
    ],
)
def test_totals_are_found_up_to_rounding(total, expected):
    sparse = np.where(np.arange(N) < 5, B[::-1], np.nan)
    columns = {"a": A, "b": B, "c": C, "d": D, "sparse": sparse, "copy": 2 * total}
    others = [Variable(name, values.round(2)) for name, values in columns.items()]
    found = artefacts.find_total(Variable("t", total), others)
    assert expected in found["t"].text if expected else not found


def test_a_difference_is_found_with_its_total():
    others = [Variable("before", A), Variable("d", B - A)]
    assert list(artefacts.find_total(Variable("after", B), others)) == ["after", "d"]


def test_a_log_of_an_earlier_column_is_found_but_not_a_second_rising_series():
    columns = {"a": A, "log": -np.log(A), "b": A + B, "c": C.cumsum(), "d": D.cumsum()}
    assert list(artefacts.find_transforms([Variable(*item) for item in columns.items()])) == ["log"]


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (np.repeat(A[:100], 8), np.repeat(B[:100], 8), "duplicated rows"),
        (np.where(WHOLE < 35, 0, A), np.where(WHOLE < 30, 0, B), "x is 0 or y is 0"),
        (np.where(WHOLE < 30, -999, A), np.where(WHOLE < 30, -999, B), "x is -999"),
        (A, np.log(A), "computed from"),
        (np.arange(N), np.arange(N) + A, "running number"),
    ],
)
def test_an_artefact_is_named_in_a_warning(x, y, expected):
    answer = ask(x, y)
    assert answer.is_artefact and expected in " ".join(answer.warnings)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (np.repeat(A[:100], 4), np.repeat(A[:100] + B[:100] / 2, 4)),
        (np.where(WHOLE < 30, 0, A), np.where(WHOLE < 30, 0, A + B)),
        (WHOLE // 5, (WHOLE + A / 4) // 5),
    ],
    ids=["copies", "zeros", "few values"],
)
def test_a_real_link_is_not_an_artefact(x, y):
    assert not ask(x, y).is_artefact
