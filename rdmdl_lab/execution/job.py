"""A job is one method on one data set. This file prepares it, and makes its cache key."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from traceback import format_exception
from typing import Any

from .._support.files import hash_json
from .._support.passwords import is_secret, without_password
from ..catalog.build import BuiltPlugin, build_plugin, was_fitted_on
from ..catalog.discovery import is_built_in
from ..catalog.spec import Config
from ..contracts import Pair, declares
from ..data.benchmark import Benchmark, DistinctFilter
from ..errors import LabError, located
from ..results.naming import run_name
from ..results.run import RunInfo
from ..usercode.libraries import library_version
from . import provenance
from .cache import CacheEntry
from .code_hash import Code, find_code
from .datasets import JobData, build_perturbation, load_data, load_folds, load_training
from .models import Model, method_key
from .options import Options, parse_options
from .plugin_checks import UNFINISHED, describe_problems, failed_checks
from .scoring import Scorer
from .training import Fold, Training, training_specs, uncalled_fits

_REPORTED_LIBRARIES = ("rdmdl_lab", "numpy", "scipy", "pandas", "hydra", "omegaconf", "mlflow")


@dataclass(frozen=True)
class Job:
    """A run that is ready to start.

    Attributes
    ----------
    benchmark
        The pairs. None if they could not be loaded, and ``info.error`` then says why.
    sources
        The user's own files, as they were loaded.
    failed_checks
        Those of ``info.notices`` that report a failed conformance check.
    traceback
        That of a bug in the data set's or the perturbation's plugin.
    folds, method_key
        For a trained method, what each model is fitted on and scores, and all else that a model
        depends on.
    """

    info: RunInfo
    options: Options
    scorer: Scorer
    benchmark: Benchmark | None
    sources: dict[Path, bytes] = field(default_factory=dict)
    failed_checks: tuple[str, ...] = ()
    traceback: str = ""
    folds: tuple[Fold, ...] = ()
    method_key: str = ""

    @property
    def cache(self) -> CacheEntry:
        return CacheEntry.for_key(self.options.output_dir, self.info.identity)

    @property
    def models(self) -> list[Model]:
        return [Model.of(fold, self.method_key, self.options) for fold in self.folds]

    def scorers(self, pairs: Sequence[Pair]) -> Iterator[tuple[Scorer, Sequence[Pair]]]:
        """Each scorer that some of these pairs need, with those pairs."""
        if not self.folds:
            yield self.scorer, pairs
        for model in self.models:
            if own := list(filter(model.fold.scores, pairs)):
                yield replace(self.scorer, model=model), own

    def clear_cache(self) -> None:
        """Forget its scores and its models."""
        self.cache.clear()
        for model in self.models:
            model.file.unlink(missing_ok=True)

    @property
    def needs_no_scoring(self) -> bool:
        """Whether its result can be taken from the cache without scoring any pair."""
        if self.options.force or not self.scorer.code.is_built_in:
            return False
        cached = self.cache.read()
        return cached is not None and cached.dependencies.are_current()


def cache_key(
    settings: Mapping[str, Any], data_hash: str, code: Code, environment: Mapping[str, str]
) -> str:
    """A hash of all that a job's scores depend on, as far as it is known before scoring.

    The code of the data set and of the perturbation is left out, since their output is hashed.
    """
    return hash_json([_as_json(settings), data_hash, code.digest, environment])


def inspect_method(config: Config) -> BuiltPlugin:
    """Build the method for planning. If it changes the working folder, that is undone."""
    with chdir(Path.cwd()):
        return build_plugin(config, "method")


def prepare_job(
    config: Config, environment: Mapping[str, str] | None = None, command: str = ""
) -> Job:
    """Build the method, load the data, and check the user's plugins. A bad setting raises.

    ``environment`` holds the variables that are set for this job, which a plugin may read.
    """
    environment = {key: str(value) for key, value in (environment or {}).items()}
    options = parse_options(config)
    options = replace(options, output_dir=options.output_dir.absolute())
    method, dataset = inspect_method(config), build_plugin(config, "dataset")
    perturbation = build_perturbation(config)
    data_plugins = [dataset, perturbation] if perturbation else [dataset]
    specs = training_specs(method, options.train)
    code = find_code(method)

    data = load_data(dataset, perturbation, options.filter, options.seed, environment)
    if isinstance(data, JobData):
        benchmark, data_hash, error = data.benchmark, data.hash, None
    else:
        benchmark, data_hash, error = None, "", data
    notices = [*(benchmark.notices if benchmark else ()), *code.warnings()]
    if options.train:
        notices += uncalled_fits(method)
    training = load_training(specs, options.seed, environment) if specs else None
    folds: tuple[Fold, ...] = ()
    if training and benchmark:
        folds = load_folds(training, dataset, options.folds, environment)
        notices += [text for part in training.loaded for text in part.notices]
    settings, changed = _settings_in_effect([method, *data_plugins], options, training)
    problems, is_deterministic = _check_plugins(
        [method, *data_plugins] if benchmark else [], options, is_trained=bool(training)
    )

    files = provenance.UserFiles(code)
    dataset_version, perturbation_version = (
        files.add_dataset(dataset, benchmark),
        files.add(perturbation),
    )
    trained_on = {}
    if training:
        versions = map(files.add_dataset, (one.dataset for one in training.sets), training.loaded)
        trained_on = dict(zip(training.names, versions, strict=True))
    # A slight perturbation does not make a method forget the pairs that it was fitted on.
    unperturbed = load_data(dataset, None, options.filter, options.seed, environment)
    original_pairs = unperturbed.benchmark.pairs if isinstance(unperturbed, JobData) else ()

    info = RunInfo(
        name=run_name(_storable(settings), changed),
        identity=cache_key(settings, data_hash + _hash_folds(folds), code, environment),
        settings=_storable(settings),
        changed=changed,
        source_digest=code.digest,
        data_digest=benchmark.digest if benchmark else "",
        perturbed_digest=data_hash if perturbation else "",
        excluded=benchmark.excluded if benchmark else {},
        versions={"python": platform.python_version()}
        | {name: library_version(name) for name in _REPORTED_LIBRARIES},
        config=_storable(config),
        environment={k: "***" if is_secret(k) else _storable(v) for k, v in environment.items()},
        error=located(error) if error else None,
        notices=list(dict.fromkeys([*notices, *problems])),
        log_odds=declares(method.instance, "log_odds"),
        in_sample=was_fitted_on(method, dataset, original_pairs, is_trained=bool(training)),
        user_code=provenance.user_code(code, code.hashes),
        dependencies=code.hashes,
        label=options.label,
        command=command,
        provenance=provenance.provenance_tags(files.sources, files.packages),
        input_files=provenance.hash_input_files(code),
        dataset_version=dataset_version,
        perturbation_version=perturbation_version,
        trained_on=_storable(trained_on),
        working_folder=str(Path.cwd()),
        input_paths=files.inputs,
        folds=len(folds) if len(folds) > 1 else 0,
    )
    can_share = code.is_built_in if training else is_deterministic
    scorer = Scorer.of(method, code, _sharing_scope(method, environment) if can_share else None)
    trace = "" if isinstance(error, LabError | None) else "".join(format_exception(error))
    key = method_key(method, code, environment)
    return Job(info, options, scorer, benchmark, files.sources, tuple(problems), trace, folds, key)


def _sharing_scope(method: BuiltPlugin, environment: Mapping[str, str]) -> str:
    """What jobs must have in common to share code lengths.

    A plugin may read the environment, or a module that another of the user's has configured.
    """
    own = [built.recipe.values for built in method.walk() if not is_built_in(built.plugin)]
    return hash_json([environment, repr(own) if len(own) > 1 else None])


def _hash_folds(folds: Sequence[Fold]) -> str:
    return hash_json([(fold.hash, sorted(fold.scored)) for fold in folds]) if folds else ""


def _settings_in_effect(
    plugins: list[BuiltPlugin], options: Options, training: Training | None
) -> tuple[dict[str, Any], list[str]]:
    """The settings that can change a score, and the keys of those not at their defaults."""
    general: dict[str, Any] = {"seed": options.seed}
    for key, default in asdict(DistinctFilter()).items():
        if getattr(options.filter, key) != default:
            general[f"filter.{key}"] = getattr(options.filter, key)
    if options.time_limit is not None:
        general["time_limit"] = options.time_limit

    settings = {key: value for built in plugins for key, value in built.settings.items()}
    changed = [key for built in plugins for key in built.changed(options.seed)]
    changed += [key for key in general if key != "seed" or options.seed != 0]
    if training:
        names = training.names
        general |= {"train": names[0] if len(names) == 1 else names, "folds": options.folds}
        changed += ["train"] if options.folds == Options.folds else ["train", "folds"]
    return settings | general, changed


def _check_plugins(
    plugins: list[BuiltPlugin], options: Options, is_trained: bool
) -> tuple[list[str], bool]:
    """What the conformance checks find in the user's plugins, and whether all are deterministic."""
    lines: list[str] = []
    is_deterministic = True
    for built in (part for plugin in plugins for part in plugin.walk()):
        if not is_built_in(built.plugin):
            problems = failed_checks(built, options.output_dir, is_trained)
            lines += describe_problems(built, problems)
            if "deterministic" in problems or UNFINISHED in problems:
                is_deterministic = False
    return list(dict.fromkeys(lines)), is_deterministic


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value, default=str), parse_constant=str)


def _storable(value: Any) -> Any:
    """A value in the types of JSON, and without passwords."""
    if isinstance(value, dict):
        return {str(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_storable(item) for item in value]
    return without_password(value) if isinstance(value, str) else _as_json(value)
