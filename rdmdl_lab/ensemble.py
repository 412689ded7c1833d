"""An ensemble of methods whose weighted votes add up to log-odds, and its weights file.

A member's score s is squashed to s/(|s| + half). Its vote is that times a weight, which moves
from ``with_ties`` to ``without_ties`` as the coarser variable's share of distinct values rises
from 50% to 90%.

A robust ensemble first sets outliers aside. Its relation members then see dithered values,
which hide how finely each variable was recorded. Its precision members see the recorded values.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from .contracts import Method, MethodBuilder, declares, get_details
from .errors import LabError, located, one_line
from .numerics.floats import rescaled, unit_interval
from .numerics.sampling import subsample
from .samples import FEWEST_ROWS
from .settings import convert_value, require

__all__ = ["CONFIDENT", "Ensemble", "MemberWeights", "Members", "Performance", "RobustMembers"]

# Version 2 is that of a robust ensemble, which earlier releases must refuse, not misread.
PLAIN_FORMAT, ROBUST_FORMAT = 1, 2
# Members' scores drift with the number of rows, so fitting and scoring both stop at this many.
MAX_ROWS = 10_000
# The probability from which an answer counts as confident.
CONFIDENT = 0.8
# Precision can raise a stated probability this far. Only the relation can raise it further.
MAX_FROM_PRECISION = 0.7

# A variable's central range leaves out one row in _TAIL_EVERY at each end, and at least two. An
# outlier lies beyond it by over _FENCE times its width. The 1e-9 keeps values that are exactly on
# the fence, whatever their units.
_TAIL_EVERY, _FENCE = 100, 0.25 + 1e-9
# Scores of a small sample depend on its dither, so they are averaged over several: as many as
# make up _DITHERED_ROWS rows.
_MAX_DITHERS, _DITHERED_ROWS = 4, 4000

_HEADER = """\
# The weights of an ensemble of methods, written by `rdmdl-lab calibrate`.
# A member's score s votes weight·s/(|s| + half), in natural log-odds.
"""


@dataclass(frozen=True)
class MemberWeights:
    """How one member's score becomes a vote.

    Attributes
    ----------
    member : str
        The method, as a spec string such as "slope method.min_group=5".
    half : float
        The size of score that gets half of the weight.
    with_ties, without_ties : float
        The weight on pairs with many tied values, and on pairs with few.
    """

    member: str
    half: float
    with_ties: float
    without_ties: float

    def __post_init__(self) -> None:
        require(self.half > 0, f"half must be above 0 for {self.member}")


@dataclass(frozen=True)
class Performance:
    """How an ensemble did on one data set, cross-validated by source. Shares are from 0 to 1.

    Attributes
    ----------
    data : str
        The data set, with its settings.
    pairs, sources : int
        The number of pairs, and of groups of related pairs.
    auroc, accuracy, log_loss : float
        The weighted metrics. Log loss is in bits.
    confident, right_if_confident : float
        The weighted share of pairs with a probability of 80% or more, and the accuracy on those.
    confounded, confounded_confident : int
        The number of pairs that only share a cause, and of those with 80% or more.
    """

    data: str
    pairs: int
    sources: int
    auroc: float
    accuracy: float
    log_loss: float
    confident: float
    right_if_confident: float | None
    confounded: int = 0
    confounded_confident: int = 0


@dataclass(frozen=True)
class Ensemble:
    """The content of a weights file.

    Attributes
    ----------
    weights : list of MemberWeights
        One entry for each member.
    command : str
        The ``calibrate`` command that fitted the weights.
    records : list of Performance
        The cross-validated figures, for each data set of the fit.
    fitted_on : frozenset of str
        Hashes of the pairs of the fit, by which a run on them is marked as in-sample.
    precision_members : list of str or None
        In a robust ensemble, the members that see the recorded values. None in any other.
    """

    weights: list[MemberWeights]
    command: str = ""
    records: list[Performance] = field(default_factory=list)
    fitted_on: frozenset[str] = frozenset()
    precision_members: list[str] | None = None

    @property
    def members(self) -> list[str]:
        """The members' spec strings."""
        return [entry.member for entry in self.weights]

    @property
    def seats(self) -> list[MemberWeights]:
        """The name of ``weights`` in earlier releases."""
        return self.weights

    def votes(self, scores: np.ndarray, untied: np.ndarray | float) -> np.ndarray:
        """Turn the members' scores into log-odds.

        Parameters
        ----------
        scores, untied : ndarray
            What `Members.score` returns, for one pair or stacked for many.

        Returns
        -------
        ndarray
            Each member's natural log-odds for x → y, in the shape of ``scores``.
        """
        halves, with_ties, without_ties = np.array(
            [(entry.half, entry.with_ties, entry.without_ties) for entry in self.weights]
        ).T
        tied_part, untied_part = features(scores, untied, halves)
        return tied_part * with_ties + untied_part * without_ties

    def relation_log_odds(self, votes: np.ndarray) -> np.ndarray:
        """Add up the votes of all but the precision members.

        Parameters
        ----------
        votes : ndarray
            What `votes` returns.

        Returns
        -------
        ndarray
            The sum over the last axis.
        """
        is_relation = [member not in (self.precision_members or []) for member in self.members]
        return votes[..., is_relation].sum(axis=-1)

    def as_text(self) -> str:
        """Return the weights file's YAML."""
        content = {
            "format_version": PLAIN_FORMAT if self.precision_members is None else ROBUST_FORMAT,
            "command": self.command,
            "members": [asdict(entry) for entry in self.weights],
        }
        if self.precision_members is not None:
            content["precision_members"] = self.precision_members
        content["cross_validated"] = [asdict(record) for record in self.records]
        hashes = textwrap.indent(textwrap.fill(" ".join(sorted(self.fitted_on)), 98), "  ")
        return (
            _HEADER
            + yaml.safe_dump(content, sort_keys=False, width=98, allow_unicode=True)
            + "# A hash of each pair of the fit, by which runs on them are marked as in-sample.\n"
            + f"fitted_on: >-\n{hashes}\n"
        )

    @staticmethod
    def read(file: Path) -> "Ensemble":
        """Read a weights file.

        Parameters
        ----------
        file : Path
            A file written by ``rdmdl-lab calibrate``.

        Returns
        -------
        Ensemble
            Its content.
        """
        try:
            content = yaml.safe_load(file.read_bytes())
            require(isinstance(content, dict) and "members" in content, "it lists no members")
            version = content.get("format_version")
            if version not in (PLAIN_FORMAT, ROBUST_FORMAT):
                raise LabError(f"its format_version is {version}, not 1 or 2")
            precision = content.get("precision_members")
            require(
                isinstance(precision, list) == (version == ROBUST_FORMAT),
                "precision_members is a list in format_version 2, and absent in 1",
            )
            records = content.get("cross_validated", [])
            ensemble = Ensemble(
                [convert_value(entry, MemberWeights, "members") for entry in content["members"]],
                str(content.get("command", "")),
                [convert_value(record, Performance, "cross_validated") for record in records],
                frozenset(str(content.get("fitted_on", "")).split()),
                precision,
            )
            members = ensemble.members
            require(0 < len(members) == len(set(members)), "list each member once")
            require(set(precision or []) <= set(members), "a precision member is not in members")
        except (OSError, yaml.YAMLError, LabError, TypeError) as error:
            reason = error.strerror if isinstance(error, OSError) else one_line(error)
            raise LabError(
                f"cannot use {file} as weights ({reason}); write them with rdmdl-lab calibrate"
            ) from None
        return ensemble


Panel = Ensemble  # Its name in earlier releases.


def features(
    scores: np.ndarray, untied: np.ndarray | float, halves: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what the weights ``with_ties`` and ``without_ties`` multiply."""
    scores = np.clip(scores, -1e300, 1e300)
    squashed, gate = scores / (np.abs(scores) + halves), np.asarray(untied)[..., None]
    return squashed * (1 - gate), squashed * gate


def stated_log_odds(total: Any, relation: Any) -> Any:
    """Cap log-odds so that precision alone cannot make an answer confident.

    Rounding a variable changes its precision at will, so precision is weak evidence.
    """
    limit = math.log(MAX_FROM_PRECISION / (1 - MAX_FROM_PRECISION))
    sign = np.sign(total)
    return sign * np.minimum(np.abs(total), np.maximum(sign * relation, limit))


def split_member(member: str) -> tuple[str, str]:
    """Split "NAME:DETAIL SETTINGS" into the method's spec string and any detail."""
    first, space, settings = member.strip().partition(" ")
    name, _, detail = first.partition(":")
    return name + space + settings, detail


class Members:
    """The methods of an ensemble, built and ready to score pairs.

    Parameters
    ----------
    texts : sequence of str
        Each member's spec string. "location_scale:misfit" stands for that method's detail
        ``misfit_x_given_y`` less ``misfit_y_given_x``. Members that differ only in the detail
        share one method.
    build : MethodBuilder
        Builds a method from its spec string.
    seed : int
        Draws the 10,000 rows to which a larger sample is cut.
    """

    def __init__(self, texts: Sequence[str], build: MethodBuilder, seed: int) -> None:
        self.texts, self._seed = list(texts), seed
        specs = dict.fromkeys(split_member(text)[0] for text in texts)
        self.methods: dict[str, Method] = {spec: build(spec) for spec in specs}

    def score(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        """Score a pair with every member.

        Parameters
        ----------
        x, y : ndarray
            The two variables.

        Returns
        -------
        scores : ndarray
            For each member, half the difference of its scores in both orientations. That is
            antisymmetric whatever the member does.
        untied : float
            How free of ties the pair is, from 0 to 1.
        """
        if len(x) > MAX_ROWS:
            if any(declares(method, "needs_row_order") for method in self.methods.values()):
                x, y = x[-MAX_ROWS:], y[-MAX_ROWS:]
            else:
                x, y = subsample(x, y, MAX_ROWS, self._seed)
        distinct = min(len(np.unique(x)), len(np.unique(y)))
        if distinct == 1:
            return np.zeros(len(self.texts)), 0.0
        forward, backward = self._run(self.texts, x, y), self._run(self.texts, y, x)
        # Equal infinite scores differ by 0, not by NaN.
        scores = [0.0 if a == b else a / 2 - b / 2 for a, b in zip(forward, backward, strict=True)]
        return np.array(scores), _untied(distinct / len(x))

    poll = score  # Its name in earlier releases.

    def _run(self, members: Sequence[str], x: np.ndarray, y: np.ndarray) -> list[float]:
        """Return these members' scores in one orientation, running each method once."""
        results: dict[str, float] = {}
        values = []
        for member in members:
            spec, detail = split_member(member)
            if spec not in results:
                try:
                    result = self.methods[spec].score(x.copy(), y.copy())
                    results[spec] = result if isinstance(result, float) else float(result)
                except MemoryError:
                    raise
                except Exception as error:
                    raise LabError(f"the member {spec!r} failed: {located(error)}") from error
            values.append(_member_value(results[spec], detail, member))
        return values


class RobustMembers(Members):
    """Members that see no outliers, and dithered values unless they judge precision.

    Parameters
    ----------
    texts, build
        As for `Members`.
    seed : int
        Draws the dither, and the 10,000 rows to which a larger sample is cut.
    precision : sequence of str
        Those of ``texts`` that see the recorded values.
    """

    def __init__(
        self, texts: Sequence[str], build: MethodBuilder, seed: int, precision: Sequence[str]
    ) -> None:
        super().__init__(texts, build, seed)
        self.precision = list(precision)
        for spec, method in self.methods.items():
            if declares(method, "needs_row_order"):
                raise LabError(f"{spec} reads rows in order, so it cannot join a robust ensemble")

    def score(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        """Score a pair with every member.

        Parameters
        ----------
        x, y : ndarray
            The two variables.

        Returns
        -------
        scores : ndarray
            Each member's score. The rows and the two variables are first put in an order that
            depends on their values alone, so the result is exactly antisymmetric.
        untied : float
            How free of ties the pair is without its outliers, from 0 to 1.
        """
        kept = central_rows(x, y)
        x, y = x[kept], y[kept]
        sign = _orientation(x, y)
        if sign < 0:
            x, y = y, x
        rows, random = np.lexsort((y, x)), np.random.default_rng(self._seed)
        if len(rows) > MAX_ROWS:
            rows = random.choice(rows, MAX_ROWS, replace=False)
        x, y = x[rows], y[rows]
        distinct = min(len(np.unique(x)), len(np.unique(y)))
        if distinct == 1 or sign == 0:
            return np.zeros(len(self.texts)), 0.0

        relation = [text for text in self.texts if text not in self.precision]
        dithers = min(max(_DITHERED_ROWS // len(x), 1), _MAX_DITHERS)
        draws = [
            self._run(relation, _dither(x, random), _dither(y, random)) for _ in range(dithers)
        ]
        scores = dict(zip(relation, np.clip(draws, -1e300, 1e300).mean(axis=0), strict=True))
        scores |= zip(self.precision, self._run(self.precision, x, y), strict=True)
        return sign * np.array([scores[text] for text in self.texts]), _untied(distinct / len(x))


def central_rows(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Mark the rows that are an outlier in neither variable."""
    tail, kept = max(2, len(x) // _TAIL_EVERY), np.ones(len(x), dtype=bool)
    if len(x) - 4 * tail < FEWEST_ROWS:
        return kept
    for values in (rescaled(x)[0], rescaled(y)[0]):
        low, high = np.partition(values, [tail, -1 - tail])[[tail, -1 - tail]]
        margin = (high - low) * _FENCE
        kept &= (low - margin <= values) & (values <= high + margin)
    return kept


def _orientation(x: np.ndarray, y: np.ndarray) -> int:
    """Return 1 or −1, the opposite for (y, x), or 0 if swapping leaves the same scaled points."""
    x, y = unit_interval(x), unit_interval(y)
    by_x, by_y = np.lexsort((y, x)), np.lexsort((x, y))
    gaps = np.r_[x[by_x] - y[by_y], y[by_x] - x[by_y]]
    gaps = gaps[np.abs(gaps) > 1e-7]  # A change of units must not decide.
    return int(np.sign(gaps[0])) if len(gaps) else 0


def _dither(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Move each value uniformly within its cell, which reaches halfway to its neighbours."""
    distinct, cell = np.unique(unit_interval(values), return_inverse=True)
    half_gaps = np.diff(distinct) / 2
    low = distinct - np.r_[half_gaps[0], half_gaps]
    high = distinct + np.r_[half_gaps, half_gaps[-1]]
    return random.uniform(low[cell], high[cell])


def _untied(distinct_share: float) -> float:
    return min(max((distinct_share - 0.5) / 0.4, 0.0), 1.0)


def _member_value(result: float, detail: str, member: str) -> float:
    value = float(result)
    if detail:
        details, keys = get_details(result), (f"{detail}_x_given_y", f"{detail}_y_given_x")
        try:
            value = float(details[keys[0]]) - float(details[keys[1]])
        except (KeyError, ValueError):
            raise LabError(
                f"the member {member!r} gives no numbers as {' and '.join(keys)}; "
                "name a detail that it has for both directions"
            ) from None
    require(not math.isnan(value), f"the member {member!r} gave NaN; run rdmdl-lab plugins check")
    return value
