"""``infer`` and ``build_method``."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..catalog.build import BuiltPlugin, build_plugin
from ..catalog.spec import NAME, Config
from ..contracts import Method, declares, plain_details
from ..errors import LabError, located
from ..execution.options import parse_options
from ..results.naming import method_name
from .cautions import cautions, caveat
from .choices import Choices, Folder
from .inputs import Sample, sample_of
from .support import obstacle, stability
from .verdict import Verdict, direction_of


@dataclass(frozen=True)
class BareMethod:
    """A callable from (x, y) to a verdict whose direction is the sign of the score.

    ``warnings`` are about its overrides, and go into each verdict.
    """

    name: str
    plugin: Method
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(config: Config) -> "BareMethod":
        return BareMethod.assembled(build_plugin(config, "method"), parse_options(config).seed)

    @staticmethod
    def assembled(assembly: BuiltPlugin, seed: int, warnings: tuple[str, ...] = ()) -> "BareMethod":
        name = method_name(assembly.settings, assembly.changed(seed))
        return BareMethod(name, assembly.instance, warnings)

    def __call__(self, x: Any, y: Any) -> Verdict:
        sample = sample_of(x, y)
        _warn(sample.warnings)
        return self.on(sample)

    def on(self, sample: Sample) -> Verdict:
        try:
            # Copies, so that no plugin can write to the caller's arrays.
            result = self.plugin.score(sample.x.copy(), sample.y.copy())
            score = float(result)
        except (LabError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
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
            warnings=(*self.warnings, *sample.warnings),
        )


class Judge:
    """A method with the checks of ``infer``, for any number of samples."""

    def __init__(
        self, overrides: Sequence[str] = (), config_dir: Folder = None, config_name: str = "config"
    ) -> None:
        choices = Choices((*overrides,), config_dir, config_name)
        config = choices.config()
        self._options, assembly = parse_options(config), build_plugin(config, "method")
        seed, name = self._options.seed, self._options.infer.second_opinion
        self._second = None
        if name is not None and name != config["method"][NAME]:
            self._second = BareMethod.assembled(choices.named("method", name, seed), seed)
        used = ["seed", "infer", "infer.subsamples"]
        used += ["infer.second_opinion"] * (name != config["method"][NAME])
        self.method = BareMethod.assembled(assembly, seed, choices.warnings(assembly, used))

    def __call__(self, sample: Sample) -> Verdict:
        verdict, seed = self.method.on(sample), self._options.seed
        is_ordered = declares(self.method.plugin, "needs_row_order")
        reason, p_value = obstacle(sample, seed, is_ordered)
        said = [*verdict.warnings, *cautions(sample, is_ordered)]
        verdict = replace(verdict, dependence_p=p_value, caveat=caveat(verdict.method))
        if reason:
            return replace(verdict, direction="undecided", reason=reason, warnings=tuple(said))

        draws, second = self._options.infer.subsamples, None
        steadiness = stability(self.method.plugin, sample, verdict.score, draws, seed, said.append)
        try:
            second = self._second.on(sample) if self._second else None
        except LabError as error:
            said.append(f"no second opinion: {error}")
        return replace(verdict, stability=steadiness, second_opinion=second, warnings=tuple(said))


def _warn(texts: Sequence[str]) -> None:
    """What a caller supplied in vain must reach even one who reads only the score."""
    for text in texts:
        warnings.warn(text, stacklevel=3)


def build_method(
    *overrides: str, config_dir: Folder = None, config_name: str = "config"
) -> BareMethod:
    """The bare method that the command line's overrides select, as a callable ``(x, y)``.

    Examples
    --------
    ``build_method("distortion=rice")(x, y).score``
    """
    choices = Choices(overrides, config_dir, config_name)
    config = choices.config()
    seed, assembly = parse_options(config).seed, build_plugin(config, "method")
    idle = choices.warnings(assembly)
    _warn(idle)
    return BareMethod.assembled(assembly, seed, idle)


def infer(
    x: Any, y: Any, *overrides: str, config_dir: Folder = None, config_name: str = "config"
) -> Verdict:
    """Which of two variables causes the other, and how far to trust the answer.

    Parameters
    ----------
    x, y
        Lists, arrays, (n, 1) columns or pandas objects. Rows with a missing or infinite value
        are dropped and counted.
    overrides
        As on the command line, such as ``"method=adaptive"``.
    config_dir, config_name
        A folder of your own presets, and another top-level config.

    Raises
    ------
    ValueError
        If the input is unusable or an override is wrong. The message names the cause.
    """
    judge, sample = Judge(overrides, config_dir, config_name), sample_of(x, y)
    _warn([*judge.method.warnings, *sample.warnings])
    return judge(sample)
