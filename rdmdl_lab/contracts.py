"""The protocol of each kind of plugin, and the values that plugins return."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Integral, Real
from typing import Any, Literal, Protocol, Self

import numpy as np

Detail = float | int | str
Terms = Literal["full", "cause_only", "conditional_only"]


class Detailed(float):
    """A length or a score with details, which become columns of the per-pair table.

    To all other code it is a plain float.

    Parameters
    ----------
    value
        The length or the score.
    **details
        Numbers or text, such as the model that was chosen.

    Examples
    --------
    >>> bits = Detailed(120.5, model="cubic")
    >>> bits + 1, bits.details
    (121.5, {'model': 'cubic'})
    """

    details: dict[str, Detail]

    def __new__(cls, value: float, /, **details: Detail) -> Self:
        """Make the float, and attach its details."""
        self = super().__new__(cls, value)
        self.details = details
        return self


def get_details(value: float) -> dict[str, Detail]:
    """Get the details of a length or a score.

    Parameters
    ----------
    value
        A float, which may be ``Detailed``.

    Returns
    -------
    dict
        Its details. A plain float has none.
    """
    return value.details if isinstance(value, Detailed) else {}


def plain_details(value: float) -> dict[str, Detail]:
    """Get the details of a length or a score in the types of JSON.

    Parameters
    ----------
    value
        A float, which may be ``Detailed``.

    Returns
    -------
    dict
        Its details, each as an int, a float or a str.
    """
    return {key: _to_json_type(detail) for key, detail in get_details(value).items()}


def _to_json_type(detail: object) -> Detail:
    if isinstance(detail, Real):
        return int(detail) if isinstance(detail, Integral) else float(detail)
    return str(detail)


@dataclass(frozen=True, eq=False)
class Pair:
    """A sample of two variables whose causal direction is known. A method sees only x and y.

    Parameters
    ----------
    id
        A name that is unique in the data set.
    x, y
        The two variables, of equal length.
    truth
        1 if x causes y, and -1 if y causes x.
    weight
        The pair's weight in the metrics.
    source
        The name of a group of related pairs, such as those from one study. Confidence intervals
        resample whole groups. A pair without a source is a group by itself.
    description
        The names of x and y.
    labels
        Categories by which a report breaks down its results, such as ``{"field": "biology"}``.
    """

    id: str
    x: np.ndarray
    y: np.ndarray
    truth: int = 1
    weight: float = 1.0
    source: str | None = None
    description: tuple[str, str] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)


class Cause(Protocol):
    """A ``cause`` plugin: the description length of one variable.

    The class may set ``estimates`` to the quantity that ``rdmdl-lab plugins validate`` should
    compare it with, and ``slow = True`` if ``sweep.skip_slow`` should leave it out.
    """

    def length(self, x: np.ndarray) -> float:
        """Compute L(x).

        Parameters
        ----------
        x
            The scaled variable: at least 10 finite floats, not all equal.

        Returns
        -------
        float
            Bits for the whole sample.
        """


class Conditional(Protocol):
    """A ``conditional`` plugin: the description length of one variable given the other.

    The class may set ``estimates`` and ``slow``, as a ``Cause`` may.
    """

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        """Compute L(y | given).

        Parameters
        ----------
        y
            The scaled variable to describe.
        given
            The scaled variable that is already known.

        Returns
        -------
        float
            Bits for the whole sample.
        """


class Distortion(Protocol):
    """A ``distortion`` plugin: the precision to which a rate-distortion code describes x."""

    def distortion(self, x: np.ndarray) -> float:
        """Choose the distortion D.

        Parameters
        ----------
        x
            The scaled variable: at least 10 finite floats, not all equal.

        Returns
        -------
        float
            The mean squared error that the description may have.
        """


class Scaling(Protocol):
    """A ``scaling`` plugin: the units in which lengths are measured."""

    def scale(self, x: np.ndarray) -> np.ndarray:
        """Scale one variable.

        Parameters
        ----------
        x
            The variable in its own units.

        Returns
        -------
        numpy.ndarray
            One scaled value for each row.
        """


class Method(Protocol):
    """A ``method`` plugin: a score for the causal direction of a pair.

    Each of these class attributes is optional.

    Attributes
    ----------
    log_odds
        True if the score is the natural log-odds of x → y, given that one causes the other.
    needs_row_order
        True if the rows are taken to be in time order, so that the lab must not shuffle or
        subsample them on its own.
    slow
        True if ``sweep.skip_slow`` should leave the method out.
    fitted_on
        Hashes of the data that it was fitted on, from ``catalog.build.data_hashes``.
    fit
        A method ``fit(pairs)`` that learns from a list of `Pair`. The lab calls it before `score`,
        with the data that ``train`` names, and never with a pair or a source that is then scored.
    default_train
        The value of ``train`` to use if none is given.
    fit_is_optional
        True if the method also works without a fit, which it then gets only if ``train`` is given.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        """Score a pair.

        Parameters
        ----------
        x, y
            The two variables: equally long, with at least 10 finite floats, and not constant.

        Returns
        -------
        float
            Positive for x → y, negative for y → x, and 0 for no decision.
        """


class MethodBuilder(Protocol):
    """The function that a field with this annotation receives, to build other methods with."""

    def __call__(self, text: str) -> Method:
        """Build a method.

        Call this in ``__post_init__``, so that the method's settings enter the run's cache key.

        Parameters
        ----------
        text
            A method's name and overrides, such as ``"slope method.min_group=5"``. Other settings
            take their defaults, and seeds follow the run's.

        Returns
        -------
        Method
            The method.
        """


def declares(method: object, name: Literal["log_odds", "needs_row_order"]) -> bool:
    """Tell whether a method sets an optional attribute to True.

    Parameters
    ----------
    method
        The method plugin's instance.
    name
        The attribute.

    Returns
    -------
    bool
        False if the attribute is missing.
    """
    return bool(getattr(method, name, False))


class Dataset(Protocol):
    """A ``dataset`` plugin: pairs whose causal direction is known.

    One that is downloaded may also have ``present()`` and ``fetch()``, for ``rdmdl-lab data``;
    ``rdmdl_lab.data.storage.download`` fetches and checks files. ``exclusions()`` may give the
    reason for each pair that it leaves out, by id.
    """

    def pairs(self) -> Iterable[Pair]:
        """Load or generate the pairs.

        Returns
        -------
        iterable of Pair
            The pairs. It does not matter whether x or y is the cause: the lab swaps them at random.
        """


class Perturbation(Protocol):
    """A ``perturbation`` plugin: a change to each labelled pair before the method sees it."""

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Change one pair.

        Parameters
        ----------
        cause, effect
            Copies of the two variables, in their own units.
        random
            The source of all random draws. It depends only on the run's seed and on the pair.

        Returns
        -------
        cause, effect : numpy.ndarray
            The changed variables, equally long.
        """


class Metric(Protocol):
    """A ``metric`` plugin: one number for how well a run's scores agree with the truth.

    Each of these attributes is optional.

    Attributes
    ----------
    higher_is_better
        True unless it is set to False.
    is_share
        True if the value lies from 0 to 1, and is to be shown in %.
    title, unit
        Its heading in tables, by default its name, and the unit of a value that is no share.
    chance
        The value of a method that guesses.
    needs_log_odds
        True if it is defined only for methods that declare ``log_odds``.
    by_default
        True if every run gets its value. It gets an interval only if ``metrics`` names it.
    pair_columns
        A method ``pair_columns(x, y)`` that returns a dict of numbers or text for one pair, as the
        method saw it. `value` may ask for these columns by their keys.
    """

    def value(self, score: np.ndarray, truth: np.ndarray, weight: np.ndarray) -> float | None:
        """Compute the metric on a run's pairs, or on a bootstrap resample of them.

        Each further parameter receives the per-pair column of its name, such as ``seconds``.

        Parameters
        ----------
        score
            Each pair's score. It is 0 for a pair that failed or is undecided.
        truth
            1 where x causes y, and -1 where y causes x.
        weight
            Each pair's weight. Pairs of weight 0 are left out.

        Returns
        -------
        float or None
            The value. None or NaN says that it is undefined on these pairs.
        """


def requested_columns(metric: Metric) -> dict[str, bool]:
    """Find the per-pair columns that a metric asks for, beyond score, truth and weight.

    Parameters
    ----------
    metric
        The metric plugin's instance.

    Returns
    -------
    dict of str to bool
        Whether each column is required, which it is unless its parameter has a default.
    """
    further = list(inspect.signature(metric.value).parameters.values())[3:]
    named = [p for p in further if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {parameter.name: parameter.default is parameter.empty for parameter in named}


def __getattr__(name: str) -> Any:
    # Earlier releases kept these tables here. They come from `kinds`, which imports this module.
    if name not in ("KINDS", "CONTRACTS", "ENTRY_METHODS", "PARTS"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    kinds = import_module(".kinds", __package__)
    groups = [kinds.KINDS[group] for group in kinds.GROUPS]
    return {
        "KINDS": tuple(kind.name for kind in groups),
        "CONTRACTS": {kind.name: kind.contract for kind in groups},
        "ENTRY_METHODS": {kind.name: kind.entry_method for kind in groups},
        "PARTS": kinds.PARTS,
    }[name]
