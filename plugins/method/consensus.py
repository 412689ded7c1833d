import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, Pair, register
from rdmdl_lab.contracts import MethodBuilder
from rdmdl_lab.ensemble import Ensemble, Members, RobustMembers, central_rows
from rdmdl_lab.ensemble_fit import fit, score_pairs
from rdmdl_lab.errors import LabError
from rdmdl_lab.settings import require


@register("method", "consensus")
@dataclass
class Consensus:
    """A calibrated ensemble of methods: the score is the natural log-odds of x → y.

    The odds are those given that one variable causes the other. The details hold each member's
    score, and its vote in log-odds. With ``train``, the weights are fitted anew.

    Data type: a hundred independent rows or more, with ten or more values in each variable.
    Assumptions: the pair is like those that the weights were fitted on.

    Parameters
    ----------
    members
        Spec strings such as "slope method.min_group=5". Without ``train`` they must be those
        that the weights were fitted for, which is the default. The shipped weights are for rdmdl,
        location_scale, location_scale:misfit, cdci, reci and slope with min_group=5.
    weights
        A file written by ``rdmdl-lab calibrate``, in place of the shipped one. With weights
        from ``calibrate --robust``, the method works as ``robust`` does.
    seed
        Draws the 10,000 rows to which a larger sample is cut.
    """

    log_odds: ClassVar[bool] = True
    default_weights: ClassVar[Path] = Path(__file__).with_name("_consensus.yaml")

    build: MethodBuilder = field(repr=False, compare=False)
    members: list[str] | None = None
    weights: Path | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.seed >= 0, "seed must be 0 or more")
        self.ensemble = Ensemble.read(*self.input_files())
        self.fitted_on = self.ensemble.fitted_on
        members, precision = self.ensemble.members, self.ensemble.precision_members
        self.fit_is_optional = self.members is None or sorted(self.members) == sorted(members)
        if not self.fit_is_optional:
            members, self.fitted_on = self.members or [], frozenset()
            require(0 < len(members) == len(set(members)), "members must list each method once")
            precision = precision and [member for member in precision if member in members]
        if precision is None:
            self.member_methods = Members(members, self.build, self.seed)
        else:
            self.member_methods = RobustMembers(members, self.build, self.seed, precision)

    @property
    def default_train(self) -> str:
        """There is none, and only other members than those of the weights need one."""
        flags = "".join(f" --member {shlex.quote(member)}" for member in self.members or ())
        raise LabError(
            f"the weights are for {', '.join(self.ensemble.members)}; for other members, add "
            f"train=DATASET, or run rdmdl-lab calibrate --data DATASET{flags}, and set "
            "method.weights to its file"
        )

    def fit(self, pairs: list[Pair]) -> None:
        members = self.member_methods
        scores = score_pairs(members, [pair for pair in pairs if pair.weight], "training pairs")
        self.ensemble = fit(members.texts, scores, getattr(members, "precision", None))
        self.fitted_on = frozenset()

    def input_files(self) -> tuple[Path]:
        return (self.weights.expanduser() if self.weights else self.default_weights,)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        scores, untied = self.member_methods.score(x, y)
        votes = self.ensemble.votes(scores, untied)
        details = {"untied": untied}
        if self.ensemble.precision_members is not None:
            relation = float(self.ensemble.relation_log_odds(votes))
            details["log_odds_relation"] = relation
            details["log_odds_precision"] = float(votes.sum()) - relation
            details["rows_set_aside"] = int(np.count_nonzero(~central_rows(x, y)))
        for member, score, vote in zip(self.ensemble.members, scores, votes, strict=True):
            details |= {f"score_{member}": float(score), f"vote_{member}": float(vote)}
        return Detailed(votes.sum(), **details)
