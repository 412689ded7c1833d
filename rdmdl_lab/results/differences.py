"""How two runs of one config differ: in their scores, and in the code, data and libraries."""

import difflib
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from .._support.terminal import count
from .run import LIBRARY_PREFIX, PACKAGE_PREFIX, Run

# Another processor may add numbers up in another order. There is no absolute tolerance, since a
# method's scores may have any scale.
_RELATIVE_TOLERANCE = 1e-9


def score_difference(stored: Run, new: Run) -> str | None:
    """A line that says how the scores differ, or None if they match."""
    ids = stored.texts("pair_id")
    if ids != new.texts("pair_id"):
        return f"the pairs are not the same ({len(ids)} were stored, and {len(new.rows)} scored)"
    matches = _are_close(stored.margins, new.margins)
    matches &= np.array(stored.texts("status")) == np.array(new.texts("status"))
    if not matches.all():
        first = int(np.argmin(matches))
        return (
            f"{np.sum(~matches)} of {count(len(ids), 'score')} differ, such as that of "
            f"{ids[first]} ({_outcome(stored, first)}, now {_outcome(new, first)}); the AUROC was "
            f"{100 * stored.metrics['auroc']:.1f} and is now {100 * new.metrics['auroc']:.1f}"
        )
    return None if _are_close(stored.weights, new.weights).all() else "the pairs' weights differ"


def _are_close(stored: np.ndarray, new: np.ndarray) -> np.ndarray:
    return np.isclose(new, stored, rtol=_RELATIVE_TOLERANCE, atol=0)


def _outcome(run: Run, index: int) -> str:
    failed = run.texts("status")[index] == "failed"
    return "failed" if failed else f"{run.column('score')[index]:.11g}"


def changes(stored: Run, new: Run) -> list[str]:
    """What has changed between two runs, with a diff of the user's code."""
    found = [*_data_changes(stored, new), *_code_changes(stored, new)]
    return [*found, *_library_changes(stored, new)]


def _data_changes(stored: Run, new: Run) -> Iterator[str]:
    # The first release hashed the pairs without their sources.
    digests = {new.info.data_digest, "" if new.failed else new.facts.sourceless_digest}
    if new.info.data_digest and stored.info.data_digest not in digests:
        yield f"The data changed: dataset={stored.info.settings['dataset']} gives other pairs now."
    elif new.info.data_digest and stored.info.perturbed_digest != new.info.perturbed_digest:
        yield "The data changed: the perturbation gives other values now."
    for key, value in new.info.settings.items():
        before = stored.info.settings.get(key, value)
        if key.endswith("._contents_") and before != value:
            yield f"An input file or a member of the {key.partition('.')[0]} changed."


def _code_changes(stored: Run, new: Run) -> Iterator[str]:
    if not stored.info.dependencies:
        yield "An earlier release stored this run without its source, so the code is not compared."
        return
    shown = set()
    for diff_name, diff in source_diffs(_read_source(stored), _read_source(new)):
        shown.add(PurePath(diff_name).name)
        yield f"The code changed: {diff_name}\n{diff}"
    before, after = _file_hashes(stored), _file_hashes(new)
    for name in sorted({name for name, _ in before ^ after} - shown):
        yield f"The code changed: {name}, of which no copy is stored."


def _read_source(run: Run) -> dict[str, bytes]:
    return {name: file.read_bytes() for name, file in run.source_files().items()}


def source_diffs(stored: dict[str, bytes], now: dict[str, bytes]) -> Iterator[tuple[str, str]]:
    """A unified diff for each stored file that differs from today's file of its name."""
    for name, content in stored.items():
        same_name = [other for other in now if PurePath(other).name == PurePath(name).name]
        if not same_name:
            continue
        current = now[name if name in now else same_name[0]]
        if current != content:
            old, new = (text.decode(errors="replace").splitlines() for text in (content, current))
            lines = difflib.unified_diff(old, new, f"stored/{name}", f"now/{name}", lineterm="")
            yield name, "\n".join(lines)


def _file_hashes(run: Run) -> set[tuple[str, str]]:
    dependencies = run.info.dependencies.items()
    return {
        (PurePath(n).name, value) for n, value in dependencies if not n.startswith(LIBRARY_PREFIX)
    }


def _library_changes(stored: Run, new: Run) -> Iterator[str]:
    before, after = library_versions(stored), library_versions(new)
    for name in sorted(before.keys() & after.keys()):
        (old, _, old_files), (now, _, new_files) = (v[name].partition(" ") for v in (before, after))
        if old != now:
            yield f"A library changed: {name} {old} is now {now}."
        elif old_files and old_files != new_files:
            yield f"A library changed: {name} is another build of version {now}."


def library_versions(run: Run) -> dict[str, str]:
    """The version of each library, followed by a hash of its files where the run has one."""
    libraries = dict(run.info.versions)
    listings = {PACKAGE_PREFIX: run.info.user_code, LIBRARY_PREFIX: run.info.dependencies}
    for prefix, listed in listings.items():
        libraries |= {n.removeprefix(prefix): v for n, v in listed.items() if n.startswith(prefix)}
    return libraries
