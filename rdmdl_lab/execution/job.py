"""A job is one method on one data set. This file prepares it, and makes its cache key."""

import json
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from traceback import format_exception
from typing import Any

from .._support.files import hash_json
from .._support.passwords import is_secret, without_password
from ..catalog.build import BuiltPlugin, build_plugin, was_fitted_on
from ..catalog.discovery import is_built_in
from ..catalog.spec import Config
from ..contracts import declares
from ..data.benchmark import Benchmark, DistinctFilter
from ..errors import LabError, located
from ..results.naming import run_name
from ..results.run import RunInfo
from ..usercode.dependencies import Reach
from ..usercode.libraries import library_version
from . import provenance
from .cache import CacheEntry
from .code_hash import Code, find_code
from .datasets import JobData, build_perturbation, load_data
from .options import Options, parse_options
from .plugin_checks import UNFINISHED, describe_problems, failed_checks
from .scoring import Scorer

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
    """

    info: RunInfo
    options: Options
    scorer: Scorer
    benchmark: Benchmark | None
    sources: dict[Path, bytes] = field(default_factory=dict)
    failed_checks: tuple[str, ...] = ()
    traceback: str = ""

    @property
    def cache(self) -> CacheEntry:
        return CacheEntry.for_key(self.options.output_dir, self.info.identity)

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


def prepare_job(
    config: Config, environment: Mapping[str, str] | None = None, command: str = ""
) -> Job:
    """Build the method, load the data, and check the user's plugins. A bad setting raises.

    ``environment`` holds the variables that are set for this job, which a plugin may read.
    """
    environment = {key: str(value) for key, value in (environment or {}).items()}
    options = parse_options(config)
    options = replace(options, output_dir=options.output_dir.absolute())
    method, dataset = build_plugin(config, "method"), build_plugin(config, "dataset")
    perturbation = build_perturbation(config)
    data_plugins = [dataset, perturbation] if perturbation else [dataset]
    settings, changed = _settings_in_effect([method, *data_plugins], options)
    code = find_code(method)

    data = load_data(dataset, perturbation, options.filter, options.seed, environment)
    if isinstance(data, JobData):
        benchmark, data_hash, error = data.benchmark, data.hash, None
    else:
        benchmark, data_hash, error = None, "", data
    problems, is_deterministic = _check_plugins(
        [method, *data_plugins] if benchmark else [], options
    )

    sources, packages = provenance.read_sources(code.hashes), dict(code.packages)
    if code.notebook and code.notebook.source:
        sources[Path.cwd() / "notebook_code.txt"] = code.notebook.source.encode()
    versions = {}
    for built in data_plugins:
        if not is_built_in(built.plugin):
            own = find_code(built)
            sources |= provenance.read_sources(own.dependencies(Reach.WHEN_CALLED))
            packages |= own.packages
            versions[built.plugin.kind] = hash_json(provenance.user_code(own, own.hashes))
    dataset_version = benchmark.version if benchmark else ""
    if "dataset.seed" in settings:
        dataset_version = versions.get("dataset", "built-in")
    # A slight perturbation does not make a method forget the pairs that it was fitted on.
    unperturbed = load_data(dataset, None, options.filter, options.seed, environment)
    original_pairs = unperturbed.benchmark.pairs if isinstance(unperturbed, JobData) else ()

    info = RunInfo(
        name=run_name(_storable(settings), changed),
        identity=cache_key(settings, data_hash, code, environment),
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
        notices=[*(benchmark.notices if benchmark else ()), *code.warnings(), *problems],
        log_odds=declares(method.instance, "log_odds"),
        in_sample=was_fitted_on(method, dataset, original_pairs),
        user_code=provenance.user_code(code, code.hashes),
        dependencies=code.hashes,
        label=options.label,
        command=command,
        provenance=provenance.provenance_tags(sources, packages),
        input_files=provenance.hash_input_files(code),
        dataset_version=dataset_version,
        perturbation_version=versions.get("perturbation", ""),
    )
    # A plugin may read the environment, so only jobs with the same one share code lengths.
    sharing_scope = hash_json(environment) if is_deterministic else None
    scorer = Scorer.of(method, code, sharing_scope)
    trace = "" if isinstance(error, LabError | None) else "".join(format_exception(error))
    return Job(info, options, scorer, benchmark, sources, tuple(problems), trace)


def _settings_in_effect(
    plugins: list[BuiltPlugin], options: Options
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
    return settings | general, changed


def _check_plugins(plugins: list[BuiltPlugin], options: Options) -> tuple[list[str], bool]:
    """What the conformance checks find in the user's plugins, and whether all are deterministic."""
    lines: list[str] = []
    is_deterministic = True
    for built in (part for plugin in plugins for part in plugin.walk()):
        if not is_built_in(built.plugin):
            problems = failed_checks(built, options.output_dir)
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
