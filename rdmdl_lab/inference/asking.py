"""``ask``: an ensemble's answer, with its probability capped where it is known to be too high."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import yaml

from .._support.files import CONF
from ..catalog.build import build_from_spec, build_plugin
from ..contracts import declares
from ..ensemble import CONFIDENT, stated_log_odds
from ..errors import LabError
from ..execution.options import parse_options
from ..fitting import needs_fit
from ..samples import index_warning
from . import artefacts, checks
from .answer import AUTOCORRELATED, CATEGORICAL, NO_DEPENDENCE, TOO_FEW_ROWS, Answer, read_votes
from .api import BareMethod, issue_warnings
from .association import categorical_association, numeric_association, series_association
from .config import Folder, UserConfig
from .inputs import Sample, TimeColumn, Variable, distinct_names, get_name, make_sample
from .row_order import RowOrder, order_from_index
from .series import STRONG_AUTOCORRELATION, shared_autocorrelation

# A series leads if its past saves at least _LEAD_BITS in all, and _LEAD_RATIO times what the
# other's saves. The noise of a saving grows with its square root, so the roots of the two savings
# must also differ by the root of _LEAD_BITS.
_LEAD_BITS, _LEAD_RATIO = 10, 1.5

_LINK_CAVEAT = "A link need not be causal: a common cause is not excluded."
_TIME_CAVEAT = (
    "Coming first is evidence of causing, not proof: a common cause is not excluded, and the "
    "noisier of two measurements seems to follow the other. No probability is given, since this "
    "method has not been calibrated on real series."
)


@cache
def default_methods() -> dict[str, str]:
    """Return the names of the methods that ``ask`` uses, under "ensemble" and "series"."""
    return yaml.safe_load((CONF / "ask.yaml").read_bytes())


@dataclass(frozen=True, eq=False)
class TableContext:
    """What the rest of a table says about its pairs.

    Attributes
    ----------
    column_artefacts
        By name, the columns that are identifiers or totals.
    is_original
        Marks the rows that are not copies of an earlier row, if many are.
    order
        How the rows relate in time.
    is_named
        Whether the user named both columns. An artefact then gives a warning, and still an arrow.
    """

    column_artefacts: dict[str, artefacts.Artefact] = field(default_factory=dict)
    is_original: np.ndarray | None = None
    order: RowOrder = field(default_factory=RowOrder)
    is_named: bool = True


class AskRunner:
    """`ask`, configured once for any number of samples."""

    def __init__(
        self, overrides: Sequence[str] = (), config_dir: Folder = None, config_name: str = "config"
    ) -> None:
        names = default_methods()
        user_config = UserConfig(tuple(overrides), config_dir, config_name)
        user_config = user_config.with_default_method(names["ensemble"])
        config = user_config.resolve()
        self.options, built = parse_options(config), build_plugin(config, "method")
        self._seed = self.options.seed
        self.method = BareMethod.from_plugin(built, self._seed)
        if not declares(built.instance, "log_odds"):
            raise LabError(
                f"the score of {self.method.name} is not log-odds, so it gives no probability; "
                "use infer for it, or make it an ensemble member with rdmdl-lab calibrate"
            )
        if self.options.train or any(needs_fit(part.instance) for part in built.walk()):
            raise LabError("ask fits no method; use infer with train=, or rdmdl-lab calibrate")
        self.warnings = user_config.warn_unused(built, ["seed", "n_jobs"])
        ensemble = getattr(built.instance, "ensemble", None)
        self._is_robust = getattr(ensemble, "precision_members", None) is not None
        self.warns_of_ties = not self._is_robust  # A robust answer says what ties contribute.
        self._caveat = _ensemble_caveat(built.instance)
        self._is_ordered = declares(built.instance, "needs_row_order")
        series = build_from_spec("method", names["series"], self._seed)
        self._series_method = BareMethod.from_plugin(series, self._seed)

    def __call__(self, sample: Sample, context: TableContext | None = None) -> Answer:
        """Answer for one sample."""
        context = context or TableContext()
        categories = sample.with_binary_as_categories()
        if any(categories.levels):
            answer = self._ask_categorical(sample, categories)
        else:
            answer = self._ask_numeric(sample, context.order)
        # Two categories can be read as a series of 0 and 1, and more cannot.
        if sample.time and max(map(len, sample.levels)) <= 2:
            answer = replace(self._ask_series(sample), second_opinion=answer)
        answer = replace(answer, time=sample.time)

        as_series = bool(self._is_ordered or sample.time)
        notes = list(checks.sample_warnings(sample, as_series, self.warns_of_ties))
        if checks.SERIES_WARNING in notes:
            if answer.probability is None:  # There is no claim to qualify.
                notes.remove(checks.SERIES_WARNING)
            elif context.order.time and not context.order.is_axis_in(sample.names):
                answer = replace(answer, advice=context.order.advice)
        answer = replace(answer, warnings=(*self.warnings, *sample.warnings, *notes))
        return self._check_artefacts(answer, categories, context)

    def _check_artefacts(self, answer: Answer, sample: Sample, context: TableContext) -> Answer:
        """Withhold the arrow of a link that is an artefact, or warn if the user named the pair."""
        known = context.column_artefacts
        found = [known[name] for name in sample.names if name in known]
        if not any(sample.levels) and not sample.time:
            is_original = None if context.is_original is None else context.is_original[sample.rows]
            is_linked = (answer.dependence_p or 0) <= artefacts.SIGNIFICANCE
            found += artefacts.find_in_pair(sample, is_original, is_linked, self._seed)
        effect = {"x->y": answer.y, "y->x": answer.x}.get(answer.direction)
        if effect in context.order.time_names:
            text = f"the arrow would point at {effect}, which is a time and cannot be an effect"
            found.append(artefacts.Artefact("with a time as the effect", text))
        if not found:
            return answer
        if context.is_named:
            warnings = (*answer.warnings, *(artefact.text for artefact in found))
            return replace(answer, is_artefact=True, warnings=warnings)
        return replace(
            _abstain(answer, found[0].topic, found[0].text),
            warnings=tuple(text for text in answer.warnings if text != checks.SERIES_WARNING),
            is_artefact=True,
            second_opinion=None,
            advice="to get an answer anyway, name both columns with --x and --y",
        )

    def _ask_categorical(self, sample: Sample, categories: Sample) -> Answer:
        if any(sample.levels):
            n, name = len(sample.x), self.method.name
            answer = Answer(0.0, "undecided", *sample.names, n, sample.dropped, name)
        else:  # Numbers still get their raw score.
            answer = Answer(**vars(self.method.score_sample(sample)))
        association, p_value = categorical_association(categories)
        answer = replace(answer, association=association, dependence_p=p_value)
        if p_value > artefacts.SIGNIFICANCE:
            reason = (
                f"no detectable dependence (p = {p_value:.2g}), and with a categorical variable "
                "the data cannot tell the direction anyway"
            )
            return _abstain(answer, NO_DEPENDENCE, reason)
        name = sample.names[0 if categories.levels[0] else 1]
        reason = (
            f"{name} is categorical, and there the data cannot tell the direction: on real "
            "labelled pairs, no method that was tried beats chance"
        )
        return _abstain(answer, CATEGORICAL, reason)

    def _ask_numeric(self, sample: Sample, order: RowOrder) -> Answer:
        verdict = self.method.score_sample(sample)
        reason, p_value = checks.reason_to_abstain(sample, self._seed, self._is_ordered)
        answer = replace(
            Answer(**vars(verdict)),
            dependence_p=p_value,
            votes=read_votes(verdict),
            caveat=self._caveat,
            association=numeric_association(sample.x, sample.y),
        )
        is_independent = (p_value or 0) > artefacts.SIGNIFICANCE
        if len(sample.x) < checks.MIN_ROWS:
            reason = f"too few rows: below {checks.MIN_ROWS}, a direction is unreliable"
            return _abstain(answer, TOO_FEW_ROWS, reason)
        if not self._is_ordered and (series := self._check_row_order(answer, sample, order)):
            return series
        if reason:
            return _abstain(answer, NO_DEPENDENCE if is_independent else "exactly linear", reason)

        caps = list(checks.probability_caps(sample, self._seed, self._is_robust))
        if "log_odds_relation" in verdict.details:
            stated = stated_log_odds(verdict.score, verdict.details["log_odds_relation"])
            reason = "more would rest on precision, which mere rounding can change"
            caps.append(checks.Cap(_confidence(stated), reason))
        confidence, reason = _confidence(verdict.score), None
        if min(caps).probability < confidence:
            confidence, reason = min(caps)
        if confidence <= checks.TOO_CLOSE:
            answer = replace(answer, direction="undecided", status="too close to call")
        probability = confidence if verdict.score > 0 else 1 - confidence
        # Rounded, since 1 − 0.9 is not quite 0.1.
        return replace(answer, probability=round(probability, 15), reason=reason)

    def _check_row_order(self, answer: Answer, sample: Sample, order: RowOrder) -> Answer | None:
        """Abstain if the rows are strongly autocorrelated, as they stand or in time order."""
        autocorrelation, in_order = shared_autocorrelation(sample.x, sample.y), sample
        if order.position is not None and not sample.time:
            position = order.position[sample.rows]
            rows = np.argsort(position, kind="stable")[: np.count_nonzero(np.isfinite(position))]
            if len(rows) < checks.MIN_ROWS:
                order = RowOrder("too few of these rows have a time", may_be_series=False)
            else:
                time = order.time.name if order.time else None
                in_order = replace(sample, x=sample.x[rows], y=sample.y[rows], time=time)
                in_time = shared_autocorrelation(in_order.x, in_order.y)
                autocorrelation = max(autocorrelation, in_time)
        if autocorrelation <= STRONG_AUTOCORRELATION:
            return None
        reason = (
            f"the rows are strongly autocorrelated ({autocorrelation:.2f} or more in both "
            "columns), and on such rows the method is little better than chance"
        )
        answer = _abstain(answer, AUTOCORRELATED, reason)
        if sample.time or order.is_axis_in(sample.names):
            return answer
        second = self._ask_series(in_order) if order.may_be_series else None
        return replace(answer, second_opinion=second, advice=order.advice)

    def _ask_series(self, sample: Sample) -> Answer:
        verdict = self._series_method.score_sample(sample)
        answer = replace(Answer(**vars(verdict)), caveat=_TIME_CAVEAT, time=sample.time)
        rows, keys = int(answer.details["rows_coded"]), ("y_given_x", "x_given_y")
        less, more = sorted(rows * float(answer.details[f"saving_{key}"]) for key in keys)
        status, reason = "with no clear leader", None
        if len(sample.x) < checks.MIN_ROWS:
            status, reason = TOO_FEW_ROWS, f"too few rows: a series needs {checks.MIN_ROWS}"
        elif more < _LEAD_BITS:
            reason = "neither past clearly helps to predict the other"
        elif more < _LEAD_RATIO * less or more**0.5 - less**0.5 < _LEAD_BITS**0.5:
            reason = "each past helps to predict the other, and neither clearly more"
        leader, follower = (sample.y, sample.x) if verdict.score < 0 else (sample.x, sample.y)
        answer = replace(answer, association=series_association(leader, follower, not reason))
        return (
            replace(answer, direction="undecided", status=status, reason=reason)
            if reason
            else answer
        )


def _abstain(answer: Answer, status: str, reason: str) -> Answer:
    answer = replace(answer, direction="undecided", probability=None)
    return replace(answer, status=status, reason=reason, caveat=_LINK_CAVEAT)


def _confidence(log_odds: float) -> float:
    return 1 / (1 + math.exp(-abs(log_odds)))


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
        As for `infer`, or categories: text, booleans or a pandas Categorical. With categories,
        the answer has the strength of the link and no direction.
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
        The direction, its probability and the strength of the link. ``print`` shows it in words.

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
    names = distinct_names(get_name(x) or "x", get_name(y) or "y")
    first, second = Variable.parse(x, names[0]), Variable.parse(y, names[1])
    sample = make_sample(first.values, second.values, names, times)
    sample = replace(sample, levels=(first.levels, second.levels))
    mismatch = index_warning(x, y)
    if times and not mismatch and (index_warning(x, time) or index_warning(y, time)):
        mismatch = f"{times.name} has another index than the variables, and is matched by position"
    if mismatch:
        sample = replace(sample, warnings=(mismatch, *sample.warnings))
    issue_warnings([*runner.warnings, mismatch] if mismatch else runner.warnings)
    found = {one.name: artefacts.find_identifier(one) for one in (first, second)}
    identifiers = {name: artefact for name, artefact in found.items() if artefact}
    return runner(sample, TableContext(identifiers, order=order_from_index(x)))
