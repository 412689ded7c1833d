"""An ensemble of methods whose weighted votes add up to log-odds, and its weights file.

A member's score s is squashed to s/(|s| + half). Its vote is that times a weight, which moves
from ``with_ties`` to ``without_ties`` as the coarser variable's share of distinct values rises
from 50% to 90%.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import yaml

from .contracts import Method, MethodBuilder, declares, get_details
from .errors import LabError, located, one_line
from .numerics.sampling import subsample
from .settings import require, typed

__all__ = ["CONFIDENT", "Ensemble", "MemberWeights", "Members", "Performance"]

FORMAT_VERSION = 1
# Members' scores drift with the number of rows, so fitting and scoring both stop at this many.
MAX_ROWS = 10_000
# The probability from which an answer counts as confident.
CONFIDENT = 0.8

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
    """

    weights: list[MemberWeights]
    command: str = ""
    records: list[Performance] = field(default_factory=list)
    fitted_on: frozenset[str] = frozenset()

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

    def as_text(self) -> str:
        """Return the weights file's YAML."""
        content = {
            "format_version": FORMAT_VERSION,
            "command": self.command,
            "members": [asdict(entry) for entry in self.weights],
            "cross_validated": [asdict(record) for record in self.records],
        }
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
            require(version == FORMAT_VERSION, f"its format_version is {version}, not 1")
            records = content.get("cross_validated", [])
            ensemble = Ensemble(
                [typed(entry, MemberWeights, "members") for entry in content["members"]],
                str(content.get("command", "")),
                [typed(record, Performance, "cross_validated") for record in records],
                frozenset(str(content.get("fitted_on", "")).split()),
            )
            members = ensemble.members
            require(0 < len(members) == len(set(members)), "list each member once")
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
        return np.array(scores), min(max((distinct / len(x) - 0.5) / 0.4, 0.0), 1.0)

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
