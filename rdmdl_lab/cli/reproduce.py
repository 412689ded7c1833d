"""``rdmdl-lab reproduce RUN``: compute a stored run again, and compare the scores."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from .._support.terminal import JobProgress, count, notice, short_path
from ..api.results import read_sources
from ..api.sweep import forget_loaded_state
from ..catalog.spec import Config
from ..errors import LabError
from ..execution.job import prepare_job
from ..execution.metrics import build_metrics, record_metrics
from ..execution.options import parse_options
from ..execution.runner import run_job
from ..execution.stored_code import require_no_stored_code, stored_code
from ..hydra_app.config import resolve
from ..hydra_app.overrides import override_key
from ..hydra_app.private_api import env_override
from ..kinds import GROUPS
from ..results.archive import exported_inputs
from ..results.differences import changes, score_difference, source_diffs
from ..results.run import Run
from ..results.sweep import REPRODUCED
from ..usercode.loaded import read_if_present
from .arguments import Parser, add_config_options, split_overrides

_DESCRIPTION = """\
Compute a stored run again, without the cache, and compare the scores. The exit status is 0 only if
they match. If they differ, the command says what has changed: the code, the data or a library."""

_NO_CHANGE_FOUND = (
    "The code, the data and the libraries are the same. The method may draw random numbers "
    "without a seed, or read a file or an environment variable."
)

# The stored run decides these. The other keys, such as n_jobs and output_dir, are today's.
_STORED_KEYS = (*GROUPS, "score", "seed", "filter", "time_limit", "label", "train", "folds")
# These variables choose which code is loaded.
_CODE_VARIABLES = ("PYTHON", "LD_", "DYLD_", "PATH", "RDMDL_PLUGIN_PATH")


def run(arguments: list[str]) -> int:
    parser = Parser("reproduce", _DESCRIPTION)
    parser.add_argument(
        "words",
        nargs="+",
        metavar="RUN",
        help="the label, name, folder or MLflow id of a run or a sweep, or an exported file; "
        "and overrides such as n_jobs=2 or tracking.uri=URI",
    )
    parser.add_argument(
        "--stored-code",
        action="store_true",
        help="run the plugins' source that is stored with the run, in place of today's; use it "
        "only for runs whose author you trust",
    )
    add_config_options(parser)
    args = parser.parse_intermixed_args(arguments)
    places, overrides = split_overrides(args.words)
    if not places:
        parser.error("give the label, name, folder or MLflow id of a run")
    if fixed := [text for text in overrides if override_key(text).split(".")[0] in _STORED_KEYS]:
        raise LabError(f"{fixed[0]} would change the run; leave it out, or launch a new run")

    today = resolve(overrides, args.config_dir, args.config_name)
    for_loading = [text for text in overrides if override_key(text) != "n_jobs"]
    results, _, _ = read_sources([*places, *for_loading], args.config_dir, args.config_name)
    with TemporaryDirectory() as scratch:
        matched = [_reproduce(run, today, args.stored_code, Path(scratch)) for run in results.runs]
    if len(matched) > 1:
        print(f"{sum(matched)} of {count(len(matched), 'run')} reproduced")
    return 0 if all(matched) else 1


def _reproduce(stored: Run, today: Config, use_stored_code: bool, scratch: Path) -> bool:
    """Compute one run again, and print the outcome. Returns whether the scores match."""
    name = stored.info.name
    if stored.failed:
        notice(f"error: {name} has no scores to compare, since it failed: {stored.info.error}")
        return False
    try:
        new = _compute_again(stored, today, use_stored_code, scratch)
    except LabError as error:
        can_use_stored = (
            stored.info.source_files or exported_inputs(stored)
        ) and not use_stored_code
        advice = "; or add --stored-code to run its stored source" if can_use_stored else ""
        notice(f"error: cannot run {name} again: {error}{advice}")
        _print_diffs_against_disk(stored)
        return False

    difference = f"it fails now: {new.info.error}" if new.failed else score_difference(stored, new)
    if difference is None:
        print(f"Reproduced: {name}: all {count(len(new.rows), 'score')} match")
    else:
        print(f"Not reproduced: {name}: {difference}")
        found = changes(stored, new)
        print(*found or [_NO_CHANGE_FOUND], sep="\n")
        if stored.info.source_files and not use_stored_code:
            print("To run the stored source in place of today's, add --stored-code.")
    print(f"Folder:  {short_path(new.folder)}")
    return difference is None


def _compute_again(stored: Run, today: Config, use_stored_code: bool, scratch: Path) -> Run:
    """``scratch`` stands in for the cache, so that each model is fitted anew, but only once."""
    config = {key: value for key, value in today.items() if key not in _STORED_KEYS}
    config |= {key: value for key, value in stored.info.config.items() if key in _STORED_KEYS}
    if missing := [key for key in ("method", "dataset", "seed") if key not in config]:
        raise LabError(f"its stored config has no {missing[0]}")
    if not use_stored_code:
        require_no_stored_code(stored)
    environment = _environment(stored, use_stored_code)
    parent = parse_options(today).output_dir.absolute() / REPRODUCED

    code = stored_code(stored, config, scratch) if use_stored_code else nullcontext(config)
    forget_loaded_state()
    try:
        with code as config, env_override(environment):
            job = prepare_job(config, environment, f"rdmdl-lab reproduce ({stored.info.command})")
            job = replace(job, options=replace(job.options, output_dir=scratch))
            job.cache.clear()
            job = replace(job, info=replace(job.info, is_trial=stored.info.is_trial))
            parent.mkdir(parents=True, exist_ok=True)
            folder = Path(mkdtemp(prefix=f"{stored.info.identity[:8]}-", dir=parent))
            with JobProgress(1, "runs", visible=False) as progress:
                new = run_job(job, folder, progress.show_part)
            return record_metrics(
                new, build_metrics([]), job.benchmark.pairs if job.benchmark else ()
            )
    finally:
        forget_loaded_state()


def _environment(stored: Run, use_stored_code: bool) -> dict[str, str]:
    """The variables that were set for the run, apart from secrets and those that load code."""
    environment = {}
    for name, value in stored.info.environment.items():
        if "***" in value or (name.startswith(_CODE_VARIABLES) and not use_stored_code):
            notice(f"note: the run had its own value of {name}; today's is used")
        else:
            environment[name] = value
    return environment


def _print_diffs_against_disk(stored: Run) -> None:
    """Show how the user's files have changed, for a run that today's code cannot even start."""
    before, now = {}, {}
    for name, file in stored.source_files().items():
        original = Path(stored.info.source_files[name])
        if original.suffix == ".py" and (content := read_if_present(original)) is not None:
            before[name], now[name] = file.read_bytes(), content
    for name, diff in source_diffs(before, now):
        print(f"The code changed: {name}\n{diff}")
