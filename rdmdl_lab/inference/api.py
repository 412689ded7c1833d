"""``infer`` and ``build_method``: one configured method on one pair of variables."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..catalog.build import BuiltPlugin, Recipe, build_plugin, pair_hash
from ..catalog.discovery import is_built_in
from ..catalog.spec import NAME
from ..contracts import Method, Pair, declares, plain_details
from ..errors import LabError, located
from ..execution.code_hash import find_code
from ..execution.models import Model, method_key
from ..execution.options import Options, parse_options
from ..execution.training import Training, training_specs
from ..results.naming import method_name
from . import checks
from .config import Folder, UserConfig
from .inputs import Sample, make_sample
from .verdict import Verdict, to_direction


@dataclass(frozen=True)
class BareMethod:
    """A method without checks: a callable from ``(x, y)`` to a `Verdict`.

    Attributes
    ----------
    name : str
        The method's name, with the settings that differ from its defaults.
    plugin : Method
        The plugin that computes the score.
    warnings : tuple of str
        Warnings about its overrides, which go into each verdict.
    trained_on : frozenset of str
        For a trained method, a hash of each pair of its fit.
    recipe : Recipe or None
        For the user's own plugins, how to build them in another process.
    """

    name: str
    plugin: Method
    warnings: tuple[str, ...] = ()
    trained_on: frozenset[str] = frozenset()
    recipe: Recipe | None = field(default=None, repr=False, compare=False)

    @staticmethod
    def from_plugin(built: BuiltPlugin, seed: int, warnings: tuple[str, ...] = ()) -> "BareMethod":
        """Wrap a built plugin, and name it by its settings."""
        name = method_name(built.settings, built.changed(seed))
        recipe = None if all(map(is_built_in, built.plugins)) else built.recipe
        return BareMethod(name, built.guarded, warnings, recipe=recipe)

    @staticmethod
    def fitted(
        built: BuiltPlugin, options: Options, warnings: tuple[str, ...] = ()
    ) -> "BareMethod":
        """Wrap a built plugin, after fitting it if it is a trained method."""
        method = BareMethod.from_plugin(built, options.seed, warnings)
        if not (specs := training_specs(built, options.train)):
            return method
        training, code = Training(specs, options.seed), find_code(built)
        model = Model.of(training.whole, method_key(built, code, {}), options)
        return replace(
            method,
            name=f"{method.name}, trained on {' and '.join(training.names)}",
            plugin=model.load_or_fit(built, code).method.guarded,
            trained_on=frozenset(map(pair_hash, training.whole.training)),
        )

    def __call__(self, x: Any, y: Any) -> Verdict:
        """Score two variables, given as for `infer`. The direction is the sign of the score."""
        sample = make_sample(x, y)
        issue_warnings(sample.warnings)
        return self.score_sample(sample)

    def score_sample(self, sample: Sample) -> Verdict:
        """Score rows that are known to be usable."""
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
        if self.trained_on and pair_hash(Pair("", sample.x, sample.y)) in self.trained_on:
            raise LabError(
                f"{self.name} has seen this pair and its direction; train it on other data, or "
                "score the data set in a run, which cross-validates"
            )
        return Verdict(
            score,
            to_direction(score),
            *sample.names,
            n=len(sample.x),
            dropped=sample.dropped,
            method=self.name,
            details=plain_details(result),
            reason=None if score else "the method's score is 0, so it favours neither direction",
            warnings=(*self.warnings, *sample.warnings),
        )


class InferRunner:
    """A method with the checks of `infer`, configured once for any number of samples.

    Parameters
    ----------
    overrides, config_dir, config_name
        As for `infer`.
    """

    def __init__(
        self, overrides: Sequence[str] = (), config_dir: Folder = None, config_name: str = "config"
    ) -> None:
        user_config = UserConfig(tuple(overrides), config_dir, config_name)
        config = user_config.resolve()
        self.options, built = parse_options(config), build_plugin(config, "method")
        seed, second = self.options.seed, self.options.infer.second_opinion
        used = ["seed", "infer", "infer.subsamples"]
        self._second = None
        if second != config["method"][NAME]:
            used.append("infer.second_opinion")
            if second is not None:
                other = user_config.build_named("method", second, seed)
                self._second = BareMethod.fitted(other, replace(self.options, train=None))
        self.method = BareMethod.fitted(built, self.options, user_config.warn_unused(built, used))

    def __call__(self, sample: Sample) -> Verdict:
        """Score a sample, and add the checks, the stability and the second opinion."""
        verdict, seed = self.method.score_sample(sample), self.options.seed
        is_ordered = declares(self.method.plugin, "needs_row_order")
        reason, p_value = checks.reason_to_abstain(sample, seed, is_ordered)
        notes = [*verdict.warnings, *checks.sample_warnings(sample, is_ordered)]
        verdict = replace(verdict, dependence_p=p_value, caveat=checks.caveat(verdict.method))
        if reason:
            return replace(verdict, direction="undecided", reason=reason, warnings=tuple(notes))

        draws, second = self.options.infer.subsamples, None
        stability = checks.measure_stability(
            self.method.plugin, sample, verdict.score, draws, seed, notes.append
        )
        try:
            second = self._second.score_sample(sample) if self._second else None
        except LabError as error:
            notes.append(f"no second opinion: {error}")
        return replace(verdict, stability=stability, second_opinion=second, warnings=tuple(notes))


def issue_warnings(texts: Sequence[str]) -> None:
    """Issue Python warnings, which also reach a caller who reads only the score."""
    for text in texts:
        warnings.warn(text, stacklevel=3)


def build_method(
    *overrides: str, config_dir: Folder = None, config_name: str = "config"
) -> BareMethod:
    """Build a method once, to score many pairs without the checks of `infer`.

    Parameters
    ----------
    *overrides : str
        As on the command line, such as ``"distortion=rice"``.
    config_dir : path, optional
        A folder of your own presets.
    config_name : str
        Another top-level config.

    Returns
    -------
    BareMethod
        A callable from ``(x, y)`` to a `Verdict`, whose direction is the sign of its score.

    Examples
    --------
    >>> method = build_method("method=distinct_values")
    >>> method([1, 2] * 10, range(20)).direction
    'x->y'
    """
    user_config = UserConfig(overrides, config_dir, config_name)
    config = user_config.resolve()
    options, built = parse_options(config), build_plugin(config, "method")
    unused = user_config.warn_unused(built)
    issue_warnings(unused)
    return BareMethod.fitted(built, options, unused)


def infer(
    x: Any, y: Any, *overrides: str, config_dir: Folder = None, config_name: str = "config"
) -> Verdict:
    """Say which of two variables causes the other, by one method that you configure.

    Parameters
    ----------
    x, y : array-like
        Lists, arrays, (n, 1) columns or pandas objects, matched by position. Rows with a missing
        or infinite value are dropped and counted.
    *overrides : str
        As on the command line, such as ``"method=adaptive"``.
    config_dir : path, optional
        A folder of your own presets.
    config_name : str
        Another top-level config.

    Returns
    -------
    Verdict
        The direction and the score, with their stability, a second opinion and any warnings.

    Raises
    ------
    ValueError
        If the input is unusable or an override is wrong. The message names the cause.

    Examples
    --------
    >>> x, noise = numpy.random.default_rng(0).uniform(size=(2, 500))
    >>> infer(x, x**3 + noise / 10, "method=location_scale").direction
    'x->y'
    """
    runner, sample = InferRunner(overrides, config_dir, config_name), make_sample(x, y)
    issue_warnings([*runner.method.warnings, *sample.warnings])
    return runner(sample)
