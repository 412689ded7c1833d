"""``ask``: the lab's best answer, with no more confidence than real pairs bear out."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import yaml

from .._support.files import CONF
from ..catalog.build import build_from_spec, build_plugin
from ..contracts import declares
from ..ensemble import CONFIDENT
from ..errors import LabError
from ..execution.options import parse_options
from ..samples import index_warning
from .answer import TOO_CLOSE, Answer, votes_of
from .api import BareMethod
from .cautions import cautions
from .ceilings import FEWEST_ROWS, ceilings
from .choices import Choices, Folder
from .clock import Clock
from .inputs import Sample, name_of, sample_of
from .series import STRONG, persistence
from .support import obstacle
from .verdict import Verdict, direction_of

# A series leads if it saves this many bits where the other saves none. The noise of a saving grows
# with its root, so their roots must always differ as much. It must also save this many times more.
_LEAD_BITS, _LEAD_RATIO = 10, 1.5

_TIME_CAVEAT = (
    "Coming first is evidence of causing, not proof: a common cause is not excluded, and the "
    "noisier of two measurements seems to follow the other. No probability is given, since this "
    "view has not been calibrated on real series."
)


@cache
def methods_of_ask() -> dict[str, str]:
    return yaml.safe_load((CONF / "ask.yaml").read_bytes())


class Adviser:
    """``ask`` for any number of samples."""

    def __init__(
        self, overrides: Sequence[str] = (), config_dir: Folder = None, config_name: str = "config"
    ) -> None:
        names = methods_of_ask()
        choices = Choices((*overrides,), config_dir, config_name)
        choices = choices.with_default_method(names["panel"])
        config = choices.config()
        self._seed, assembly = parse_options(config).seed, build_plugin(config, "method")
        self.method = BareMethod.assembled(assembly, self._seed)
        if not declares(assembly.instance, "log_odds"):
            raise LabError(
                f"the score of {self.method.name} is not log-odds, so it gives no probability; "
                "use infer for it, or make it a member with rdmdl-lab calibrate"
            )
        self.warnings = choices.warnings(assembly, ["seed"])
        series = build_from_spec("method", names["series"], self._seed)
        self._series = BareMethod.assembled(series, self._seed)

    def __call__(self, sample: Sample) -> Answer:
        is_ordered = declares(self.method.plugin, "needs_row_order")
        lag_1 = 0.0 if is_ordered else persistence(sample.x, sample.y)
        answer = self._by_panel(sample, lag_1, is_ordered)
        if sample.time:
            answer = replace(self._by_order(sample), second_opinion=answer, time=sample.time)
        elif lag_1 > STRONG:
            answer = replace(answer, second_opinion=self._by_order(sample))
        order_is_known = bool(is_ordered or sample.time or lag_1 > STRONG)
        said = (*self.warnings, *sample.warnings, *cautions(sample, order_is_known))
        return replace(answer, warnings=said)

    def _by_panel(self, sample: Sample, lag_1: float, is_ordered: bool) -> Answer:
        verdict = self.method.on(sample)
        reason, p_value = obstacle(sample, self._seed, is_ordered)
        if len(sample.x) < FEWEST_ROWS:
            reason = f"too few rows: below {FEWEST_ROWS}, the panel is little better than chance"
        elif lag_1 > STRONG:
            reason = (
                f"the rows are strongly autocorrelated ({lag_1:.2f} or more in both columns), as "
                "in a time series, and on such rows the panel is at chance however sure it seems"
            )
        answer = replace(
            _as_answer(verdict),
            direction="undecided",
            reason=reason,
            dependence_p=p_value,
            votes=votes_of(verdict),
            caveat=_caveat(self.method.plugin),
        )
        if reason:
            return answer
        confidence = 1 / (1 + math.exp(-abs(verdict.score)))
        if (ceiling := min(ceilings(sample, self._seed))).probability < confidence:
            confidence, reason = ceiling
        return replace(
            answer,
            direction=direction_of(verdict.score) if confidence > TOO_CLOSE else "undecided",
            # 1 − 0.9 is not quite 0.1.
            probability=round(confidence if verdict.score > 0 else 1 - confidence, 15),
            reason=reason,
        )

    def _by_order(self, sample: Sample) -> Answer:
        answer = replace(_as_answer(self._series.on(sample)), caveat=_TIME_CAVEAT)
        rows, keys = int(answer.details["rows_coded"]), ("y_given_x", "x_given_y")
        less, more = sorted(rows * float(answer.details[f"saving_{key}"]) for key in keys)
        reason = None
        if len(sample.x) < FEWEST_ROWS:
            reason = f"too few rows: a series needs {FEWEST_ROWS}"
        elif more < _LEAD_BITS:
            reason = "neither past clearly helps to predict the other"
        elif more < _LEAD_RATIO * less or more**0.5 - less**0.5 < _LEAD_BITS**0.5:
            reason = "each past helps to predict the other, and neither clearly more"
        return replace(answer, direction="undecided", reason=reason) if reason else answer


def _as_answer(verdict: Verdict) -> Answer:
    return Answer(**vars(verdict))


def _caveat(method: Any) -> str:
    text = "The probability assumes that one causes the other: a common cause is not excluded."
    records = getattr(getattr(method, "panel", None), "records", [])
    for record in [record for record in records if record.confounded][:1]:
        text += (
            f" Of {record.confounded} pairs in {record.data} that only share a cause, the panel "
            f"still gave {record.confounded_confident} "
            f"({record.confounded_confident / record.confounded:.0%}) a direction at "
            f"{CONFIDENT:.0%} or more."
        )
    for record in [record for record in records[:1] if record.right_if_confident is not None]:
        text += (
            f" Cross-validated on {record.pairs:,} causal pairs of {record.data}, it was right in "
            f"{record.right_if_confident:.0%} of its claims of {CONFIDENT:.0%} or more."
        )
    return text


def ask(
    x: Any,
    y: Any,
    *overrides: str,
    time: Any = None,
    config_dir: Folder = None,
    config_name: str = "config",
) -> Answer:
    """Which of two variables causes the other, and how likely that is.

    This is the lab's best answer, so it may change between releases. ``infer`` does not.

    Parameters
    ----------
    x, y
        As for ``infer``.
    overrides
        As on the command line, such as ``"method.weights=mine.yaml"``.
    time
        A number or a date for each row. The rows are put in this order, and the answer is
        which variable's past predicts the other.
    config_dir, config_name
        A folder of your own presets, and another top-level config.

    Raises
    ------
    ValueError
        If the input is unusable or an override is wrong. The message names the cause.
    """
    adviser = Adviser(overrides, config_dir, config_name)
    clock = None if time is None else Clock.of(time, name_of(time) or "time")
    sample = sample_of(x, y, clock=clock)
    mismatch = index_warning(x, y)
    if clock and not mismatch and (index_warning(x, time) or index_warning(y, time)):
        mismatch = f"{clock.name} has another index than the variables, and is matched by position"
        sample = replace(sample, warnings=(*sample.warnings, mismatch))
    for text in filter(None, (*adviser.warnings, mismatch)):
        warnings.warn(text, stacklevel=2)
    return adviser(sample)
