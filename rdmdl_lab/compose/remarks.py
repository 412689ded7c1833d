"""What a user should know of a plan before it runs, such as overrides that change nothing."""

from collections.abc import Iterator

from .._support.secrets import without_password
from .._support.wording import count
from ..contracts import KINDS
from ..execution.options import Options
from ..settings import fields_of
from .overrides import group_of, key_of, without_effect
from .plan import Plan, PlannedJob


def remarks(plan: Plan, jobs: list[PlannedJob]) -> Iterator[str]:
    """``jobs`` are the plan's, or a sample of what its sweeper may choose."""
    if plan.absent:
        yield f"Not present: {', '.join(plan.absent)} (see rdmdl-lab data)"
    if plan.replaced:
        texts = " ".join(dict.fromkeys(plan.replaced))
        yield f"Replaced by a later override of the same key: {without_password(texts)}"
    kept = [text for text in plan.overrides if text not in plan.replaced and text[0] != "~"]
    in_effect = {key for planned in jobs for key in planned.job.info.settings}
    for_plugins = [text for text in kept if group_of(text) in ("score", *KINDS)]
    if idle := [t for t in for_plugins if without_effect([t], in_effect)]:
        yield f"No effect with these plugins: {without_password(' '.join(idle))}"
    if idle := [text for text in kept if f"{key_of(text)}.".startswith(_unread(plan))]:
        yield f"No effect on this {'sweep' if plan.is_sweep else 'run'}: {' '.join(idle)}"
    if strays := _stray_keys(plan, jobs):
        yield f"Nothing reads these keys of the config: {', '.join(strays)}"
    for text in dict.fromkeys(text for planned in jobs for text in planned.job.info.notices):
        yield f"note: {text}"
    if plan.merged:
        yield f"Merged {count(plan.merged, 'job')} whose settings in effect repeat another's"


def _unread(plan: Plan) -> tuple[str, ...]:
    if not plan.is_sweep:
        return "infer.", "hydra.sweep.", "hydra.sweeper.", "sweep.metric."
    return "infer.", "hydra.run.", *["sweep.metric."] * plan.is_grid


def _stray_keys(plan: Plan, jobs: list[PlannedJob]) -> list[str]:
    """Keys that a file or a + added, and that no interpolation or callback could be using."""
    known = {*KINDS, *fields_of(Options)}
    keys = dict.fromkeys(k for planned in jobs for k in planned.job.info.config if k not in known)
    if not keys or plan.launch.raw("hydra.callbacks"):
        return []
    written = "".join([*plan.overrides, *(str(planned.cfg) for planned in jobs)])
    return [key for key in keys if f"${{{key}" not in written]
