"""``ask``: an ensemble's answer, with its probability capped where it is known to be too high."""

import math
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
from . import checks
from .answer import Answer, read_votes
from .api import BareMethod, issue_warnings
from .config import Folder, UserConfig
from .inputs import Sample, TimeColumn, get_name, make_sample
from .series import STRONG_AUTOCORRELATION, shared_autocorrelation
from .verdict import to_direction

# A series leads if its past saves at least _LEAD_BITS in all, and _LEAD_RATIO times what the
# other's saves. The noise of a saving grows with its square root, so the roots of the two savings
# must also differ by the root of _LEAD_BITS.
_LEAD_BITS, _LEAD_RATIO = 10, 1.5

_TIME_CAVEAT = (
    "Coming first is evidence of causing, not proof: a common cause is not excluded, and the "
    "noisier of two measurements seems to follow the other. No probability is given, since this "
    "method has not been calibrated on real series."
)


@cache
def default_methods() -> dict[str, str]:
    """Return the names of the methods that ``ask`` uses, under "ensemble" and "series"."""
    return yaml.safe_load((CONF / "ask.yaml").read_bytes())


class AskRunner:
    """`ask`, configured once for any number of samples."""

    def __init__(
        self, overrides: Sequence[str] = (), config_dir: Folder = None, config_name: str = "config"
    ) -> None:
        names = default_methods()
        user_config = UserConfig(tuple(overrides), config_dir, config_name)
        user_config = user_config.with_default_method(names["ensemble"])
        config = user_config.resolve()
        self._seed, built = parse_options(config).seed, build_plugin(config, "method")
        self.method = BareMethod.from_plugin(built, self._seed)
        if not declares(built.instance, "log_odds"):
            raise LabError(
                f"the score of {self.method.name} is not log-odds, so it gives no probability; "
                "use infer for it, or make it an ensemble member with rdmdl-lab calibrate"
            )
        self.warnings = user_config.warn_unused(built, ["seed"])
        series = build_from_spec("method", names["series"], self._seed)
        self._series_method = BareMethod.from_plugin(series, self._seed)

    def __call__(self, sample: Sample) -> Answer:
        """Answer for one sample."""
        is_ordered = declares(self.method.plugin, "needs_row_order")
        autocorrelation = 0.0 if is_ordered else shared_autocorrelation(sample.x, sample.y)
        is_series = autocorrelation > STRONG_AUTOCORRELATION
        answer = self._ask_ensemble(sample, autocorrelation, is_ordered)
        if sample.time:
            answer = replace(self._ask_series(sample), second_opinion=answer, time=sample.time)
        elif is_series:
            answer = replace(answer, second_opinion=self._ask_series(sample))
        notes = checks.sample_warnings(sample, bool(is_ordered or sample.time or is_series))
        return replace(answer, warnings=(*self.warnings, *sample.warnings, *notes))

    def _ask_ensemble(self, sample: Sample, autocorrelation: float, is_ordered: bool) -> Answer:
        verdict = self.method.score_sample(sample)
        reason, p_value = checks.reason_to_abstain(sample, self._seed, is_ordered)
        if len(sample.x) < checks.MIN_ROWS:
            reason = f"too few rows: below {checks.MIN_ROWS}, answers are little better than chance"
        elif autocorrelation > STRONG_AUTOCORRELATION:
            reason = (
                f"the rows are strongly autocorrelated ({autocorrelation:.2f} or more in both "
                "columns), as in a time series, where methods for independent rows are at chance"
            )
        answer = replace(
            Answer(**vars(verdict)),
            direction="undecided",
            reason=reason,
            dependence_p=p_value,
            votes=read_votes(verdict),
            caveat=_ensemble_caveat(self.method.plugin),
        )
        if reason:
            return answer
        confidence = 1 / (1 + math.exp(-abs(verdict.score)))
        cap = min(checks.probability_caps(sample, self._seed))
        if cap.probability < confidence:
            confidence, reason = cap
        if confidence > checks.TOO_CLOSE:
            answer = replace(answer, direction=to_direction(verdict.score))
        probability = confidence if verdict.score > 0 else 1 - confidence
        # Rounded, since 1 − 0.9 is not quite 0.1.
        return replace(answer, probability=round(probability, 15), reason=reason)

    def _ask_series(self, sample: Sample) -> Answer:
        verdict = self._series_method.score_sample(sample)
        answer = replace(Answer(**vars(verdict)), caveat=_TIME_CAVEAT)
        rows, keys = int(answer.details["rows_coded"]), ("y_given_x", "x_given_y")
        less, more = sorted(rows * float(answer.details[f"saving_{key}"]) for key in keys)
        if len(sample.x) < checks.MIN_ROWS:
            reason = f"too few rows: a series needs {checks.MIN_ROWS}"
        elif more < _LEAD_BITS:
            reason = "neither past clearly helps to predict the other"
        elif more < _LEAD_RATIO * less or more**0.5 - less**0.5 < _LEAD_BITS**0.5:
            reason = "each past helps to predict the other, and neither clearly more"
        else:
            return answer
        return replace(answer, direction="undecided", reason=reason)


def _ensemble_caveat(method: Any) -> str:
    """Say what the probability assumes, and how the ensemble did in cross-validation."""
    text = "The probability assumes that one causes the other: a common cause is not excluded."
    records = method.ensemble.records if hasattr(method, "ensemble") else []
    if record := next((record for record in records if record.confounded), None):
        text += (
            f" Of {record.confounded} pairs in {record.data} that only share a cause, "
            f"{record.confounded_confident} still got a direction at {CONFIDENT:.0%} or more."
        )
    if records and records[0].right_if_confident is not None:
        text += (
            f" Cross-validated on {records[0].pairs:,} causal pairs of {records[0].data}, "
            f"{records[0].right_if_confident:.0%} of the answers at {CONFIDENT:.0%} or more "
            "were right."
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
    """Say which of two variables causes the other, and how likely that is.

    This is the lab's best answer, so it may change between releases. `infer` does not.

    Parameters
    ----------
    x, y : array-like
        As for `infer`.
    *overrides : str
        As on the command line, such as ``"method.weights=mine.yaml"``.
    time : array-like, optional
        A number or a date for each row. The rows are put in this order, and the answer is
        which variable's past predicts the other.
    config_dir : path, optional
        A folder of your own presets.
    config_name : str
        Another top-level config.

    Returns
    -------
    Answer
        The direction and its probability. ``print`` shows it in words.

    Raises
    ------
    ValueError
        If the input is unusable or an override is wrong. The message names the cause.

    Examples
    --------
    >>> x, noise = numpy.random.default_rng(0).uniform(size=(2, 500))
    >>> ask(x, (x - 0.3) ** 2 + noise / 10).headline
    'x → y, 90% likely'
    """
    runner = AskRunner(overrides, config_dir, config_name)
    times = None if time is None else TimeColumn.parse(time, get_name(time) or "time")
    sample = make_sample(x, y, time=times)
    mismatch = index_warning(x, y)
    if times and not mismatch and (index_warning(x, time) or index_warning(y, time)):
        mismatch = f"{times.name} has another index than the variables, and is matched by position"
        sample = replace(sample, warnings=(*sample.warnings, mismatch))
    issue_warnings([*runner.warnings, mismatch] if mismatch else runner.warnings)
    return runner(sample)
