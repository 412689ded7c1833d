"""``infer`` and ``build_method``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..catalog.assembly import assemble
from ..catalog.nodes import NAME, Config
from ..compose.config import resolve
from ..contracts import Method, plain_details
from ..errors import LabError, located
from ..execution.options import options_of
from ..results.naming import method_name
from .cautions import cautions, caveat
from .inputs import Sample, sample_of
from .support import obstacle, stability
from .verdict import Verdict, direction_of


@dataclass(frozen=True)
class BareMethod:
    """A callable from (x, y) to a verdict whose direction is the sign of the score."""

    name: str
    plugin: Method

    @staticmethod
    def of(config: Config) -> "BareMethod":
        assembly = assemble(config, "method")
        changed = assembly.changed(options_of(config).seed)
        return BareMethod(method_name(assembly.settings, changed), assembly.instance)

    def __call__(self, x: Any, y: Any) -> Verdict:
        return self.on(sample_of(x, y))

    def on(self, sample: Sample) -> Verdict:
        try:
            # Copies, so that no plugin can write to the caller's arrays.
            result = self.plugin.score(sample.x.copy(), sample.y.copy())
            score = float(result)
        except (LabError, MemoryError):
            raise
        except Exception as error:
            raise LabError(f"{self.name} failed ({located(error)}); try another method") from error
        if math.isnan(score):
            raise LabError(f"{self.name} gave a score of NaN; try another method")
        return Verdict(
            score,
            direction_of(score),
            *sample.names,
            n=len(sample.x),
            dropped=sample.dropped,
            method=self.name,
            details=plain_details(result),
            reason=None if score else "the method's score is 0, so it favours neither direction",
        )


class Judge:
    """A method with the checks of ``infer``, for any number of samples."""

    def __init__(self, overrides: Sequence[str] = ()) -> None:
        config = resolve(overrides)
        self._options = options_of(config)
        self.method = BareMethod.of(config)
        self._second = None
        if (name := self._options.infer.second_opinion) not in (None, config["method"][NAME]):
            self._second = BareMethod.of(resolve([f"method={name}", f"seed={self._options.seed}"]))

    def __call__(self, sample: Sample) -> Verdict:
        verdict, seed = self.method.on(sample), self._options.seed
        reason, p_value = obstacle(sample, seed)
        verdict = replace(
            verdict,
            dependence_p=p_value,
            warnings=(*cautions(sample),),
            caveat=caveat(verdict.method),
        )
        if reason:
            return replace(verdict, direction="undecided", reason=reason)
        draws = self._options.infer.subsamples
        verdict = replace(
            verdict, stability=stability(self.method.plugin, sample, verdict.score, draws, seed)
        )
        try:
            return replace(
                verdict, second_opinion=self._second.on(sample) if self._second else None
            )
        except LabError as error:
            return replace(verdict, warnings=(*verdict.warnings, f"no second opinion: {error}"))


def build_method(*overrides: str) -> BareMethod:
    """The bare method that the command line's overrides select, as a callable ``(x, y)``.

    Examples
    --------
    ``build_method("distortion=rice")(x, y).score``
    """
    return BareMethod.of(resolve(overrides))


def infer(x: Any, y: Any, *overrides: str) -> Verdict:
    """Which of two variables causes the other, and how far to trust the answer.

    Parameters
    ----------
    x, y
        Lists, arrays, (n, 1) columns or pandas objects. Rows with a missing or infinite value
        are dropped and counted.
    overrides
        As on the command line, such as ``"method=adaptive"``.

    Raises
    ------
    ValueError
        If the input is unusable or an override is wrong. The message names the cause.
    """
    return Judge(overrides)(sample_of(x, y))
