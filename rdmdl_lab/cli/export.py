"""``rdmdl-lab export SOURCES FILE.zip``: pack what a referee needs to repeat some runs."""

import json
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import yaml

from .._support.terminal import count, notice, short_path
from ..api.results import Results, load
from ..data.storage import cache_dir, data_dir
from ..errors import LabError
from ..execution.code_hash import find_code
from ..execution.provenance import NOTEBOOK_CODE, read_sources, short_names
from ..results.archive import INPUTS, METRICS, exported_inputs, input_name, write_archive
from ..results.differences import library_versions
from ..results.formats import FORMAT_VERSION
from ..results.grouping import built_metrics
from ..results.run import FILES, SOURCE, Run
from ..results.sweep import MANIFEST, manifest_values
from ..usercode.dependencies import Reach
from ..usercode.libraries import distributions
from ..usercode.loaded import hash_bytes, read_if_present
from .arguments import Parser, add_config_options, split_overrides

_DESCRIPTION = """\
Pack runs with your own source and input files, the report's spec and the libraries' versions, so
that somebody else can repeat them. No data set is packed."""

_SPEC = "spec.yaml"
_README = """\
# {runs} of rdmdl-lab

With Python {python}, install rdmdl-lab {version} from its repository, and the libraries with
`pip install -r requirements.txt`. Then this command computes every run again and compares the
scores. It runs the code in this file, so read that first.

    rdmdl-lab reproduce {name} --stored-code

`rdmdl-lab report {name} --stored-code` makes the tables and figures from the stored scores.

## Contents

{contents}
"""


def run(arguments: list[str]) -> int:
    parser = Parser("export", _DESCRIPTION)
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="RUN",
        help="labels, names, folders or MLflow ids of sweeps or runs (default: the latest sweep)",
    )
    parser.add_argument("file", type=Path, metavar="FILE.zip", help="the file to write")
    parser.add_argument("--spec", type=Path, help="the report's spec (default: the sweep's own)")
    add_config_options(parser)
    words, overrides = split_overrides(arguments)
    args = parser.parse_intermixed_args(words)
    if args.file.suffix != ".zip" or args.file.is_dir():
        parser.error(
            f"the last argument names the file to write, such as paper.zip, not {args.file}"
        )
    config = {"config_dir": args.config_dir, "config_name": args.config_name}
    results = load(*args.sources, *overrides, spec=args.spec, **config)
    if results.spec.as_dict():
        _ = results.comparison  # Refuses a spec that does not fit the runs.
    runs = [run for run in results.runs if not run.failed]
    if not runs:
        raise LabError("every run has failed, so there is nothing to export; launch them again")
    if failed := len(results.runs) - len(runs):
        notice(f"warning: left out {count(failed, 'failed run')}")

    inputs = dict(entry for run in runs for entry in _input_files(run))
    files = _run_files(results, runs) | inputs | {"requirements.txt": _requirements(runs).encode()}
    if spec := results.spec.as_dict():
        files[_SPEC] = yaml.safe_dump(spec, sort_keys=False, allow_unicode=True).encode()
    files |= _metric_files(runs)
    contents = list(_describe(runs, files))
    files["README.md"] = _README.format(
        runs=count(len(runs), "run"),
        python=runs[0].info.versions.get("python", "3"),
        version=runs[0].info.versions.get("rdmdl_lab", ""),
        name=shlex.quote(args.file.name),
        contents="\n".join(f"- {line}" for line in contents),
    ).encode()
    verb = "Replaced" if args.file.exists() else "Wrote"
    write_archive(args.file, files)
    for text in dict.fromkeys(text for run in runs for text in _warnings(run)):
        notice(f"warning: {text}")
    print(f"{verb} {short_path(args.file)} ({args.file.stat().st_size / 1e6:.1f} MB):")
    print(*(f"  {line}" for line in contents), sep="\n")
    print(f"Repeat:  rdmdl-lab reproduce {shlex.quote(str(args.file))} --stored-code")
    return 0


def _run_files(results: Results, runs: list[Run]) -> dict[str, bytes]:
    """The files of a sweep that holds these runs. Its report is left out, since it shows data."""
    jobs = [f"runs/{number}" for number in range(len(runs))]
    manifest = manifest_values(results.title, jobs, results.spec)
    files = {MANIFEST: json.dumps({"format_version": FORMAT_VERSION, **manifest}).encode()}
    for job, run in zip(jobs, runs, strict=True):
        own = {name: run.folder / name for name in FILES}
        own |= {f"{SOURCE}/{name}": file for name, file in run.source_files().items()}
        files |= {f"{job}/{name}": file.read_bytes() for name, file in own.items() if file.exists()}
    return files


def _metric_files(runs: list[Run]) -> dict[str, bytes]:
    """The source and input files of the user's metrics, laid out as a plugin folder."""
    files: dict[Path, bytes] = {}
    for metric in built_metrics(runs):
        code = find_code(metric.built)
        files |= read_sources(code.dependencies(Reach.WHEN_CALLED))
        files |= {Path(name): Path(name).read_bytes() for name in code.input_files}
    return {f"{METRICS}/{name}": files[path] for path, name in short_names(files).items()}


def _is_with_data_sets(path: str) -> bool:
    return any(Path(path).resolve().is_relative_to(f.resolve()) for f in (data_dir(), cache_dir()))


def _input_files(run: Run) -> Iterator[tuple[str, bytes]]:
    exported = exported_inputs(run) or {}
    for path, expected in run.info.input_paths.items():
        if _is_with_data_sets(path):
            continue
        content = read_if_present(exported.get(path, Path(path)))
        if content is None or hash_bytes(content) != expected:
            raise LabError(
                f"{path} is no longer the input file that {run.info.name} read; restore it, or "
                "launch the run again"
            )
        yield input_name(path, expected), content


def _requirements(runs: list[Run]) -> str:
    """The versions that the runs recorded, as a file for pip."""
    pins: dict[str, str] = {}
    for run in runs:
        for name, recorded in library_versions(run).items():
            version, found = recorded.partition(" ")[0], distributions(name)
            name = re.sub(r"[-_.]+", "-", found[0].name if len(found) == 1 else name).lower()
            is_pinned = name not in ("python", "rdmdl-lab") and version[:1].isdigit()
            if is_pinned and pins.setdefault(name, version) != version:
                notice(
                    f"warning: {run.info.name} used {name} {version}, and {pins[name]} is pinned"
                )
    return "".join(f"{name}=={version}\n" for name, version in sorted(pins.items()))


def _describe(runs: list[Run], files: dict[str, bytes]) -> Iterator[str]:
    yield f"{count(len(runs), 'run')}, with their settings and scores"
    if source := sorted({name for run in runs for name in run.source_files()}):
        yield f"Source: {', '.join(source)}"
    if inputs := sorted({Path(name).name for name in files if name.startswith(f"{INPUTS}/")}):
        yield f"Input files: {', '.join(inputs)}"
    if metrics := sorted(name for name in files if name.startswith(f"{METRICS}/")):
        yield f"Metrics: {', '.join(metrics)}"
    if _SPEC in files:
        yield f"The report's spec: {_SPEC}"
    else:
        yield "No spec for the report, since the sweep has none and --spec was not given"
    yield f"Library versions: {' '.join(files['requirements.txt'].decode().split())}"
    data = {_dataset(run) for run in runs} | {spec for run in runs for spec in run.info.trained_on}
    none = "No other data" if inputs else "No data"
    yield f"{none}. These are generated, downloaded or read again: {', '.join(sorted(data))}"


def _dataset(run: Run) -> str:
    path = run.info.settings.get("dataset.path")
    return run.info.settings["dataset"] + (f" path={path}" if path else "")


def _warnings(run: Run) -> Iterator[str]:
    """Why somebody else may be unable to repeat a run."""
    info = run.info
    if NOTEBOOK_CODE in info.user_code:
        yield f"{info.name} cannot be repeated, since a notebook defined its code; use a file"
    if info.source_files.keys() - run.source_files().keys():
        yield f"{info.name} was stored without its source; export its folder, and not its MLflow id"
    if not info.working_folder and info.source_files:
        yield "an earlier release recorded no input files, so none of its runs' are packed"
    if path := info.settings.get("dataset.path"):
        yield f"the pairs in {path} are not packed; if you may share them, send them too"
    for spec in info.trained_on:
        if " path=" in spec:
            yield f"the training pairs of {spec} are not packed; send them too, if you may"
    for path in filter(_is_with_data_sets, info.input_paths):
        yield f"the input file {path} is not packed, since it lies with the data sets"
