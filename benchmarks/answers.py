"""How far ``ask`` can be trusted: the measurements behind its ceilings and its view of series."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rdmdl_lab import Pair, build_method
from rdmdl_lab.ensemble import CONFIDENT
from rdmdl_lab.inference.asking import AskRunner
from rdmdl_lab.inference.inputs import TimeColumn, make_sample
from rdmdl_lab.results.metrics import accuracy, auroc

from .timing import Result, pairs_of

_SERIES = ("dataset.family=series", "dataset.count=350", "dataset.seed=7")


def _claims(work: str, pairs: Iterable[Pair], least: float = CONFIDENT) -> Result:
    """What the bare ensemble states, beside what it delivers."""
    ensemble, usable = (
        build_method("method=consensus"),
        [p for p in pairs if np.ptp(p.x) * np.ptp(p.y)],
    )
    margins = np.array([ensemble(p.x, p.y).score * p.truth for p in usable])
    return _summary(work, margins, np.array([p.weight for p in usable]), least)


def _summary(work: str, margins: np.ndarray, weights: np.ndarray, least: float) -> Result:
    stated = 1 / (1 + np.exp(-np.abs(margins)))
    sure = weights * (stated >= least - 1e-9)
    right = f", and {accuracy(margins, sure):.0%} of that is right" if sure.any() else ""
    mean = np.average(stated, weights=weights)
    return Result(
        work,
        f"{accuracy(margins, weights):.0%} right, {mean:.0%} stated; "
        f"{sure.sum() / weights.sum():.0%} is stated at {least:.0%} or more{right}",
    )


def ceilings() -> Iterator[Result]:
    random, real = np.random.default_rng(0), pairs_of("tuebingen")
    yield _claims("The ensemble on Tübingen", real, 0.9)
    runner = AskRunner()
    chances = [runner(make_sample(p.x, p.y)).probability or 0.5 for p in real]
    margins = np.array([np.log(c / (1 - c)) * p.truth for c, p in zip(chances, real, strict=True)])
    weights = np.array([pair.weight for pair in real])
    yield _summary("`ask` on Tübingen, with no answer as 50%", margins, weights, CONFIDENT)
    for rows in (30, 70, 150):
        draws = ((p, random.permutation(len(p.x))[:rows]) for p in real * 3)
        few = (replace(p, x=p.x[kept], y=p.y[kept]) for p, kept in draws)
        yield _claims(f"The ensemble on {rows} rows of each Tübingen pair", few)
    yield _claims("The ensemble, with the effect cut into 5 levels", map(_with_coarse_effect, real))
    normal = (random.normal(size=(2, 1000)) for _ in range(100))
    lines = (Pair(str(i), x, x + noise) for i, (x, noise) in enumerate(normal))
    yield _claims("The ensemble on linear pairs with normal noise", lines)


def _with_coarse_effect(pair: Pair) -> Pair:
    cause, effect = (pair.x, pair.y)[:: pair.truth]
    levels = np.quantile(effect, [0.2, 0.4, 0.6, 0.8]).searchsorted(effect).astype(float)
    return replace(pair, x=cause, y=levels, truth=1)


def series() -> Iterator[Result]:
    pairs = pairs_of("generated", *_SERIES)
    yield _claims("The ensemble on generated series", pairs)
    lagged = build_method("method=lagged")
    for name, score in (
        ("`lagged`", lambda x, y: lagged(x, y).score),
        ("Plain autoregression", lambda x, y: _saving(x, y) - _saving(y, x)),
    ):
        margins, weights = np.array([score(p.x, p.y) for p in pairs]), np.ones(len(pairs))
        figures = (f"{100 * metric(margins, weights):.1f}" for metric in (auroc, accuracy))
        yield Result(f"{name} on them: AUROC / accuracy", " / ".join(figures))

    runner, time_column = AskRunner(), TimeColumn.parse(np.arange(len(pairs[0].x)), "time")

    def leads(samples: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        return np.array([runner(make_sample(x, y, time=time_column)).direction for x, y in samples])

    said = leads((p.x, p.y) for p in pairs)
    named = said[said != "undecided"]
    shares = f"{len(named) / len(said):.0%} get a direction, {np.mean(named == 'x->y'):.0%} rightly"
    yield Result("`ask --time` on them", shares)
    # The families take turns, so a pair's namesake is seven on.
    said = leads((p.x, other.y) for p, other in zip(pairs, pairs[7:], strict=False))
    yield Result("`ask --time` on unrelated series", f"{np.mean(said != 'undecided'):.0%} get one")


def _saving(x: np.ndarray, y: np.ndarray) -> float:
    """Bits per row that 1, 2, 4 or 8 past values of x save on y, by least squares and BIC."""
    n, orders = len(y) - 8, (1, 2, 4, 8)

    def bits(own: int, other: int) -> float:
        past = [
            v[8 - lag : -lag] for v, most in ((y, own), (x, other)) for lag in range(1, most + 1)
        ]
        design = np.column_stack([np.ones(n), *past])
        errors = y[8:] - design @ np.linalg.lstsq(design, y[8:])[0]
        return n / 2 * np.log2(errors @ errors) + (own + other) / 2 * np.log2(n)

    joint = min(bits(own, other) for own in orders for other in orders)
    return max(0.0, min(bits(own, 0) for own in orders) - joint) / n
