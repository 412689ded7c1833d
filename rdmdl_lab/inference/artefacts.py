"""Finds links that come from how a table was put together, and not from what it measures.

These are identifiers, totals, columns computed from another, duplicated rows, and numbers that
stand for missing values.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..numerics.dependence import independence_p
from ..numerics.floats import standardized
from ..samples import FEWEST_ROWS
from ..tables.missing import format_number, suspect_codes
from .association import numeric_association
from .inputs import Sample, Variable

SIGNIFICANCE = 0.01

_IDENTIFIER_WORD = re.compile(
    r"ids?|idx|uid|uuid|zip|zipcode|postal|postcode|plz|fips|ssn|isbn|rownames?|rownum|unnamed"
    r"|(case|child|class|cust(omer)?|emp(loyee)?|fam(ily)?|firm|hh|item|obs|order|pat(ient)?"
    r"|person|product|rec(ord)?|row|sch(ool)?|site|store|stud(ent)?|subj(ect)?|user)(id|no)"
)
_IDENTIFIER_NAME = re.compile(r"subject|patient|participant|respondent|(?!.* of ).*\b(code|key)")
# These also name counts and measurements, so the values must be distinct too.
_SERIAL_NAME = re.compile(r"index|row|obs|case|record|serial|phone|(.* )?(no|nr|num|number)")
_DIFFERENCE_WORDS = {"change", "delta", "diff", "difference", "gain", "margin", "profit", "range"}
_COMPUTED = "with a computed column"
_MAX_SEARCHED_ROWS = 1000
_MAX_CHECKED_ROWS = 100_000


class Artefact(NamedTuple):
    """A reason to distrust a link: a few words for a summary, and a sentence."""

    topic: str
    text: str


def name_words(name: str) -> list[str]:
    """Split "CustomerID" or "customer_id" into lower-case words."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def find_identifier(variable: Variable) -> Artefact | None:
    """Tell whether a column labels its rows, by its values and its name."""
    values = variable.values[np.isfinite(variable.values)]
    distinct = np.unique(values)
    if len(distinct) < 3:
        return None
    if variable.levels:
        evidence = f"{len(distinct):,} different labels" if len(distinct) > len(values) / 2 else ""
    elif np.any(distinct != distinct.round()):
        return None
    else:
        evidence = _identifier_evidence(variable, values, distinct)
    if not evidence:
        return None
    text = f"{variable.name} looks like an identifier ({evidence}), not a measurement"
    return Artefact("with an identifier", text)


def _identifier_evidence(variable: Variable, values: np.ndarray, distinct: np.ndarray) -> str:
    """Say what shows that a column of whole numbers is an identifier, or return ""."""
    repeats, neighbours = len(values) - len(distinct), np.count_nonzero(np.diff(distinct) == 1)
    # A measurement that often takes neighbouring values also repeats some.
    if neighbours >= min(max(len(values) - 1, FEWEST_ROWS - 1), 20) and repeats <= neighbours / 50:
        return "a running number"
    words = name_words(variable.name)
    if any(map(_IDENTIFIER_WORD.fullmatch, words)) or _IDENTIFIER_NAME.fullmatch(" ".join(words)):
        return "by its name"
    is_unique = repeats <= len(values) / 100
    if is_unique and _SERIAL_NAME.fullmatch(" ".join(words)):
        return "by its name"
    if variable.has_leading_zeros and distinct[-1] >= 100:
        return "written with leading zeros"
    if is_unique and 1e8 <= distinct[0] < 1e16 and _has_fixed_width(distinct):
        return "distinct numbers of one length"
    run_starts = np.flatnonzero(np.r_[True, np.diff(values) != 0, True])
    sizes = np.diff(run_starts)
    is_numbered = distinct[0] in (0, 1) and len(sizes) == len(distinct) == neighbours + 1
    if is_numbered and len(sizes) >= 20 and np.mean(sizes == np.median(sizes)) >= 0.8:
        return "it numbers groups of rows"
    return ""


def _has_fixed_width(distinct: np.ndarray) -> bool:
    return len(distinct) >= 50 and len(f"{distinct[0]:.0f}") == len(f"{distinct[-1]:.0f}")


def find_total(target: Variable, others: Sequence[Variable]) -> dict[str, Artefact]:
    """Tell whether a column is the sum or mean of others, or adds up to a constant with them.

    A non-negative regression proposes the parts, which must then fit up to rounding. The result
    has the target by name, and any part that looks like a difference of the others.
    """
    rows = np.flatnonzero(np.isfinite(target.values))
    rows = rows[:: len(rows) // _MAX_SEARCHED_ROWS + 1]
    candidates: list[Variable] = []
    for other in sorted(others, key=lambda other: np.isnan(other.values[rows]).sum()):
        complete = rows[np.isfinite(other.values[rows])]
        if len(complete) < len(candidates) + FEWEST_ROWS:
            break
        # A copy of the target would explain it by itself, and hide its parts.
        scaled = (standardized(variable.values[complete]) for variable in (target, other))
        if abs(np.dot(*scaled)) < len(complete) * (1 - 1e-6):
            candidates.append(other)
            rows = complete
    if len(candidates) < 2 or len(np.unique(target.values[rows])) < 3:
        return {}
    matrix = np.column_stack([variable.values[rows] for variable in (target, *candidates)])
    if np.abs(matrix).max() > 1e100:
        return {}
    scaled_matrix, spreads = np.apply_along_axis(standardized, 0, matrix), matrix.std(axis=0)
    for sign in (1, -1):
        try:
            shares = scipy.optimize.nnls(scaled_matrix[:, 1:], sign * scaled_matrix[:, 0])[0]
        except RuntimeError:  # It did not converge.
            continue
        slopes = shares * spreads[0] / np.maximum(spreads[1:], 1e-200)
        for chosen in (np.abs(slopes - 1) < 0.1, shares > 0.02):
            parts = [other for other in others if other in np.array(candidates)[chosen]]
            if len(parts) > 1 and (text := _describe_total(target, parts, sign)):
                found = {target.name: Artefact(_COMPUTED, text)}
                for part in parts:
                    if sign > 0 and _looks_like_difference(part, target):
                        text = f"{part.name} is the difference of {target.name} and other columns"
                        found[part.name] = Artefact(_COMPUTED, text)
                return found
    return {}


def _looks_like_difference(part: Variable, total: Variable) -> bool:
    is_only_negative = np.nanmin(part.values) < 0 <= np.nanmin(total.values)
    return is_only_negative or not _DIFFERENCE_WORDS.isdisjoint(name_words(part.name))


def _describe_total(target: Variable, parts: list[Variable], sign: int) -> str | None:
    """Check the proposed parts on all rows, and say how they make up the target."""
    columns = np.array([variable.values for variable in (target, *parts)])
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    steps = [np.diff(np.unique(column)).min(initial=np.inf) for column in columns]
    rounding = sum(steps) / 2 + 1e-6 * np.abs(columns).max()
    tolerance = min(rounding, 0.05 * columns[0].std())
    names = [part.name for part in parts]
    formula = " + ".join(names if len(names) <= 6 else [*names[:4], "…", names[-1]])
    for divisor, word in ((1, "sum"), (len(parts), "mean")):
        rest = columns[0] - sign * columns[1:].sum(axis=0) / divisor
        constant = float(np.median(rest))
        if np.mean(np.abs(rest - constant) <= tolerance) < 0.98:
            continue
        constant = float(f"{constant:.4g}")
        if sign < 0:
            return f"{target.name} + {formula} is always {constant:g}" if divisor == 1 else None
        shift = f", plus {constant:g}" if abs(constant) > tolerance else ""
        formula = formula if divisor == 1 else formula.replace(" + ", ", ")
        return f"{target.name} is the {word} of other columns ({formula}{shift})"
    return None


def find_transforms(variables: Sequence[Variable]) -> dict[str, Artefact]:
    """Find, by name, the columns that rank the rows as an earlier one does, such as its log."""
    originals: dict[int, str] = {}
    found = {}
    for variable in variables:
        known = np.isfinite(variable.values)
        distinct, ranks = np.unique(variable.values[known], return_inverse=True)
        steps = np.diff(ranks)
        # Any two series that only grow have the same ranks.
        if len(distinct) < FEWEST_ROWS or steps.min() >= 0 or steps.max() <= 0:
            continue
        rising, falling = (
            hash((known.tobytes(), r.tobytes())) for r in (ranks, ranks.max() - ranks)
        )
        if original := originals.get(rising) or originals.get(falling):
            text = f"{variable.name} looks computed from {original} (they rank the rows alike)"
            found[variable.name] = Artefact(_COMPUTED, text)
        else:
            originals[rising] = variable.name
    return found


def rows_without_copies(columns: Sequence[np.ndarray]) -> np.ndarray | None:
    """Mark the first of each set of identical rows, if there are far more copies than by chance."""
    n, random = len(columns[0]), np.random.default_rng(0)
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    first = _first_rows(codes)
    if len(first) > 0.95 * n:
        return None
    by_chance = len(_first_rows([random.permutation(np.sort(column)) for column in codes]))
    # Where the columns have few values, dependence alone repeats many rows.
    if len(first) > by_chance * (0.95 if by_chance >= n / 2 else 1 / 3):
        return None
    kept = np.zeros(n, dtype=bool)
    kept[first] = True
    return kept


def _first_rows(codes: list[np.ndarray]) -> np.ndarray:
    key = np.zeros(len(codes[0]), dtype=np.int64)
    for column in codes:
        _, first, key = np.unique(key * len(key) + column, return_index=True, return_inverse=True)
    return first


def count_suspect_zeros(values: np.ndarray) -> int:
    """Count the zeros of a column whose other values are all clearly above zero."""
    zeros, others = int(np.count_nonzero(values == 0)), values[np.isfinite(values) & (values != 0)]
    distinct = np.unique(others) if zeros > 1 else others[:0]
    if len(distinct) < 8:
        return 0
    step = (distinct[5] - distinct[0]) / 5
    return zeros if distinct[0] > max(4 * step, np.median(others) / 20) else 0


def find_in_pair(
    sample: Sample, is_original: np.ndarray | None, is_linked: bool, seed: int
) -> Iterator[Artefact]:
    """Yield the artefacts that explain the link of two numeric variables.

    ``is_original`` marks the sample's rows that are not copies, if the whole table shows that.
    """
    x, y, (x_name, y_name) = sample.x, sample.y, sample.names
    stems = [re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "", name) for name in sample.names]
    if stems[0] == stems[1]:
        text = f"{x_name} and {y_name} look like one quantity in two years, whose order is known"
        yield Artefact("of one quantity in two years", text)
    if not is_linked:
        return
    has_many_values = min(len(np.unique(x)), len(np.unique(y))) >= FEWEST_ROWS
    if has_many_values and _is_noiseless(x, y):
        text = (
            f"{x_name} and {y_name} move together without noise: one may be computed from the other"
        )
        yield Artefact(_COMPUTED, text)

    is_measured, codes = np.ones(len(x), dtype=bool), []
    for name, values in zip(sample.names, (x, y), strict=True):
        suspects = [code for code, _ in suspect_codes(values)]
        if count_suspect_zeros(values):
            suspects.append(0.0)
        is_measured &= ~np.isin(values, suspects)
        codes += [f"{name} is {format_number(code)}" for code in suspects]
    if codes and _link_vanishes(x, y, is_measured, seed):
        text = f"the link comes from the rows where {' or '.join(codes)}, which may mean missing"
        yield Artefact("linked by zeros or codes that may mean missing", text)
        return
    if is_original is None and has_many_values:
        is_original = rows_without_copies([x, y])
    if is_original is not None and _link_vanishes(x, y, is_original, seed):
        text = (
            f"the link of {x_name} and {y_name} comes from duplicated rows, and fades without them"
        )
        yield Artefact("linked by duplicated rows", text)


def _is_noiseless(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether y never falls, or never rises, as x rises."""
    return any(np.all(np.diff(v[np.lexsort((v, x))]) >= 0) for v in (y, -y))


def _link_vanishes(x: np.ndarray, y: np.ndarray, kept: np.ndarray, seed: int) -> bool:
    """Whether the kept rows alone show no dependence, or only a weak rest of it."""
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((y[rows], x[rows]))][:: len(rows) // _MAX_CHECKED_ROWS + 1]
    if len(rows) < FEWEST_ROWS or independence_p(x[rows], y[rows], seed) > SIGNIFICANCE:
        return True
    before, after = numeric_association(x, y), numeric_association(x[rows], y[rows])
    return after.is_weak and after.strength < before.strength / 2
