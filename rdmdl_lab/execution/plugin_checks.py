"""Running the conformance checks on a user's plugin, once for each version of its code.

They run in a worker with a time limit, so that a slow, crashing or stateful plugin cannot harm
the launch.
"""

import io
import time
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from .. import conformance
from .._support.files import hash_json, read_json, write_json
from .._support.terminal import notice
from ..catalog.build import BuiltPlugin
from ..errors import LabError, one_line
from .code_hash import find_code
from .worker import Worker, WorkerLost, pack

_SECONDS_TO_IMPORT = 60
_SECONDS_TO_CHECK = 5
# Stands for the checks that did not run.
UNFINISHED = "unfinished"


def failed_checks(built: BuiltPlugin, output_dir: Path) -> dict[str, str]:
    """The problem that each failed check found. The first time, each is printed as a warning."""
    plugin = built.plugin
    own_code = find_code(BuiltPlugin(plugin, built.instance, {}))
    version = hash_json([plugin.kind, plugin.name, own_code.digest])
    file = output_dir / "cache" / "checks" / f"{version}.json"
    with suppress(OSError, ValueError, TypeError):
        return dict(read_json(file))
    problems = _run_checks(built)
    for line in describe_problems(built, problems):
        notice(f"warning: {line}")
    write_json(file, problems)
    return problems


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


def _run_checks(built: BuiltPlugin) -> dict[str, str]:
    kind, instance = built.plugin.kind, built.instance
    names = [check.__name__ for check in conformance.checks_for(kind)]
    if any(plugin.is_interactive for plugin in built.plugins):
        names.remove("picklable")  # A notebook's class reaches workers through cloudpickle.
    try:
        pack(instance)
    except Exception as error:
        return {UNFINISHED: f"it cannot be pickled ({one_line(error)})"}
    problems = {}
    worker = Worker()
    try:
        worker.call(_receive, instance, limit=_SECONDS_TO_IMPORT)
        deadline = time.monotonic() + _SECONDS_TO_CHECK
        for name in names:
            seconds_left = max(0.01, deadline - time.monotonic())
            if problem := worker.call(_run_check, name, kind, instance, limit=seconds_left):
                problems[name] = problem
    except LabError as error:
        is_timeout = isinstance(error, WorkerLost) and "time limit" in str(error)
        too_slow = f"the checks take more than {_SECONDS_TO_CHECK} s"
        problems[UNFINISHED] = too_slow if is_timeout else str(error)
    finally:
        worker.kill()
    return problems


def _receive(instance: Any) -> None:
    """Do nothing. Unpickling the argument has imported the plugin."""


def _run_check(name: str, kind: str, instance: Any) -> str | None:
    check = next(check for check in conformance.checks_for(kind) if check.__name__ == name)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        outcome = conformance.run_check(check, kind, instance)
    return outcome.problem if outcome else None
