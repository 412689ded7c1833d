"""A panel of methods whose weighted votes add up to log-odds, and the file of its weights.

A member's score s becomes the evidence e = s/(|s| + half). Its vote is e times a weight that
moves from ``with_ties`` to ``without_ties`` as the coarser variable's share of distinct values
rises from 50% to 90%.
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

FORMAT_VERSION = 1
# Members' scores drift with the number of rows, so fitting and scoring both stop at this many.
MOST_ROWS = 10_000
# The probability from which an answer counts as confident.
CONFIDENT = 0.8

_HEADER = """\
# The weights of a panel of methods, written by `rdmdl-lab calibrate`.
# A member's score s votes weight·s/(|s| + half), in natural log-odds.
"""


@dataclass(frozen=True)
class Seat:
    member: str
    half: float
    with_ties: float
    without_ties: float

    def __post_init__(self) -> None:
        require(self.half > 0, f"half must be above 0 for {self.member}")


@dataclass(frozen=True)
class Record:
    """How a panel did on one data set, cross-validated by source. Shares are from 0 to 1.

    ``confident`` is the share of weight stated at 80% or more, and ``right_if_confident`` the
    accuracy there. The last two count pairs in which neither variable causes the other.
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
class Panel:
    """``fitted_on`` holds the marks by which the data of the fit is known again."""

    seats: list[Seat]
    command: str = ""
    records: list[Record] = field(default_factory=list)
    fitted_on: frozenset[str] = frozenset()

    @property
    def members(self) -> list[str]:
        return [seat.member for seat in self.seats]

    def votes(self, scores: np.ndarray, untied: np.ndarray | float) -> np.ndarray:
        """Each member's log-odds. The members lie along the last axis of ``scores``."""
        halves, *weights = np.array([(s.half, s.with_ties, s.without_ties) for s in self.seats]).T
        tied_part, untied_part = features(scores, untied, halves)
        return tied_part * weights[0] + untied_part * weights[1]

    def as_text(self) -> str:
        content = {
            "format_version": FORMAT_VERSION,
            "command": self.command,
            "members": [asdict(seat) for seat in self.seats],
            "cross_validated": [asdict(record) for record in self.records],
        }
        marks = textwrap.indent(textwrap.fill(" ".join(sorted(self.fitted_on)), 98), "  ")
        return (
            _HEADER
            + yaml.safe_dump(content, sort_keys=False, width=98, allow_unicode=True)
            + "# A hash of each pair of the fit, by which runs on them are marked as in-sample.\n"
            + f"fitted_on: >-\n{marks}\n"
        )

    @staticmethod
    def read(file: Path) -> "Panel":
        try:
            content = yaml.safe_load(file.read_bytes())
            require(isinstance(content, dict) and "members" in content, "it lists no members")
            version = content.get("format_version")
            require(version == FORMAT_VERSION, f"its format_version is {version}, not 1")
            panel = Panel(
                [typed(seat, Seat, "members") for seat in content["members"]],
                str(content.get("command", "")),
                [typed(r, Record, "cross_validated") for r in content.get("cross_validated", [])],
                frozenset(str(content.get("fitted_on", "")).split()),
            )
            require(0 < len(panel.seats) == len(set(panel.members)), "list each member once")
        except (OSError, yaml.YAMLError, LabError, TypeError) as error:
            reason = error.strerror if isinstance(error, OSError) else one_line(error)
            raise LabError(
                f"cannot use {file} as weights ({reason}); write them with rdmdl-lab calibrate"
            ) from None
        return panel


def features(
    scores: np.ndarray, untied: np.ndarray | float, halves: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What the weights ``with_ties`` and ``without_ties`` multiply."""
    scores = np.clip(scores, -1e300, 1e300)
    evidence, gate = scores / (np.abs(scores) + halves), np.asarray(untied)[..., None]
    return evidence * (1 - gate), evidence * gate


def reading_of(member: str) -> tuple[str, str]:
    """The text that names a member's method, and the detail that is read in place of its score."""
    first, space, settings = member.strip().partition(" ")
    name, _, detail = first.partition(":")
    return name + space + settings, detail


class Members:
    """The methods that some texts name.

    In "location_scale:misfit", the member is the detail ``misfit_x_given_y`` less
    ``misfit_y_given_x``. Members that differ only in that share one method.
    """

    def __init__(self, texts: Sequence[str], build: MethodBuilder, seed: int) -> None:
        self.texts, self._seed = list(texts), seed
        self._readings = [reading_of(text) for text in texts]
        self.methods: dict[str, Method] = {text: build(text) for text in dict(self._readings)}

    def poll(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        """Each member's score, and how free of ties the pair is, from 0 to 1.

        A score is half the difference of both orientations, so it is antisymmetric for any member.
        """
        if len(x) > MOST_ROWS:
            if any(declares(method, "needs_row_order") for method in self.methods.values()):
                x, y = x[-MOST_ROWS:], y[-MOST_ROWS:]
            else:
                x, y = subsample(x, y, MOST_ROWS, self._seed)
        distinct = min(len(np.unique(x)), len(np.unique(y)))
        if distinct == 1:
            return np.zeros(len(self.texts)), 0.0
        results = {text: (self._ask(text, x, y), self._ask(text, y, x)) for text in self.methods}
        scores = []
        for member, (text, detail) in zip(self.texts, self._readings, strict=True):
            forward, backward = (_value(result, detail, member) for result in results[text])
            scores.append(0.0 if forward == backward else forward / 2 - backward / 2)
        return np.array(scores), min(max((distinct / len(x) - 0.5) / 0.4, 0.0), 1.0)

    def _ask(self, text: str, x: np.ndarray, y: np.ndarray) -> float:
        try:
            result = self.methods[text].score(x.copy(), y.copy())
            return result if isinstance(result, float) else float(result)
        except MemoryError:
            raise
        except Exception as error:
            raise LabError(f"the member {text!r} failed: {located(error)}") from error


def _value(result: float, detail: str, member: str) -> float:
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
