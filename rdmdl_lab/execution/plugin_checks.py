"""Running the conformance checks on a user's plugin, once for each version and setting.

They run in a worker with a time limit, so that a slow, crashing or stateful plugin cannot harm
the launch.
"""

import io
import os
import time
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from .. import conformance
from .._support.files import hash_json, read_json, write_json
from .._support.terminal import notice
from ..catalog.build import BuiltPlugin
from ..errors import LabError, one_line
from .code_hash import Code, find_code
from .scoring import Scorer
from .training import fit_method
from .worker import Worker, WorkerLost, pack, set_environment, unpack

_SECONDS_TO_IMPORT = 60
_SECONDS_TO_CHECK = 5
# Stands for the checks that did not run.
UNFINISHED = "unfinished"

# These last for one launch. Checks that did not finish may have met a busy machine.
_unfinished: dict[str, dict[str, str]] = {}
_printed: set[str] = set()
_idle_worker: list[Worker] = []


def failed_checks(built: BuiltPlugin, output_dir: Path, is_trained: bool) -> dict[str, str]:
    """The problem that each failed check found. The first time, each is printed as a warning."""
    # A new seed is no new behaviour, and would make each job of a sweep over seeds wait.
    settings = {key: value for key, value in built.settings.items() if not key.endswith(".seed")}
    code = find_code(built)
    version = hash_json([repr(settings), code.digest, is_trained])
    file = output_dir / "cache" / "checks" / f"{version}.json"
    with suppress(OSError, ValueError, TypeError):
        return dict(read_json(file))
    if code.digest not in _unfinished:
        problems = _run_checks(built, code, is_trained)
        for line in describe_problems(built, problems):
            if line not in _printed:
                _printed.add(line)
                notice(f"warning: {line}")
        if UNFINISHED in problems:  # Its other settings would only make the user wait again.
            _unfinished[code.digest] = {UNFINISHED: problems[UNFINISHED]}
        else:
            write_json(file, problems)
        return problems
    return _unfinished[code.digest]


def forget() -> None:
    """Stop the worker, and try the unfinished checks again in the next launch."""
    _unfinished.clear()
    _printed.clear()
    while _idle_worker:
        _idle_worker.pop().kill()


def describe_problems(built: BuiltPlugin, problems: dict[str, str]) -> list[str]:
    """One line for each problem. Checks that fail in the same way share their line."""
    kind, name = built.plugin.kind, built.plugin.name
    checks_by_problem: dict[str, list[str]] = {}
    for check, problem in problems.items():
        checks_by_problem.setdefault(problem, []).append(check)
    lines = []
    for problem, checks in checks_by_problem.items():
        verdict = f"fails the check{'s' if len(checks) > 1 else ''} {', '.join(checks)}"
        if checks == [UNFINISHED]:
            verdict = "was not fully checked"
        lines.append(f"{kind}={name} {verdict}: {problem} (rdmdl-lab plugins check {kind} {name})")
    return lines


def _run_checks(built: BuiltPlugin, code: Code, is_trained: bool) -> dict[str, str]:
    kind = built.plugin.kind
    names = [check.__name__ for check in conformance.checks_for(kind)]
    if any(plugin.is_interactive for plugin in built.plugins):
        names.remove("picklable")  # A notebook's class reaches workers through cloudpickle.
    try:
        setup = pack(Scorer.of(built, code))
    except Exception as error:
        return {UNFINISHED: f"it cannot be pickled ({one_line(error)})"}
    problems = {}
    worker = _idle_worker.pop() if _idle_worker else Worker()
    try:
        worker.call(_build, setup, dict(os.environ), is_trained, limit=_SECONDS_TO_IMPORT)
        deadline = time.monotonic() + _SECONDS_TO_CHECK
        for name in names:
            if problem := worker.call(
                _run_check, name, limit=max(0.01, deadline - time.monotonic())
            ):
                problems[name] = problem
    except LabError as error:
        is_timeout = isinstance(error, WorkerLost) and "time limit" in str(error)
        too_slow = f"the checks take more than {_SECONDS_TO_CHECK} s"
        problems[UNFINISHED] = too_slow if is_timeout else str(error)
    finally:
        if worker.alive:
            _idle_worker.append(worker)
    return problems


# In the worker: the kind and the instance that are being checked.
_checked: tuple[str, Any]


def _build(setup: bytes, environment: dict[str, str], is_trained: bool) -> None:
    global _checked
    scorer = unpack(setup)
    set_environment(scorer.folder, environment)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        built = scorer.build()
        if is_trained:
            fit_method(built, conformance.example_pairs())
    _checked = built.plugin.kind, built.instance


def _run_check(name: str) -> str | None:
    kind, instance = _checked
    check = next(check for check in conformance.checks_for(kind) if check.__name__ == name)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        outcome = conformance.run_check(check, kind, instance)
    return outcome.problem if outcome else None
