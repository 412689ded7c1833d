"""Which of a question's overrides have no effect on its answer."""

from collections.abc import Collection, Sequence

from ..catalog.assembly import Assembly, assemble
from ..compose.config import resolve, without_effect


def idle_overrides(
    overrides: Sequence[str], method: Assembly, also_used: Collection[str] = ()
) -> tuple[str, ...]:
    """A warning that names them, if there are any."""
    used = {*method.settings, *also_used}
    if any(key.endswith(".seed") for one in (method, *method.members) for key in one.settings):
        used.add("seed")
    idle = without_effect(overrides, used)
    for preset in [text for text in idle if text.lstrip("+").startswith("experiment=")][-1:]:
        if _changes_method(preset, overrides, method):
            idle.remove(preset)
    name = method.settings["method"]
    return (f"no effect on this answer by {name}: {' '.join(idle)}",) if idle else ()


def _changes_method(preset: str, overrides: Sequence[str], method: Assembly) -> bool:
    try:
        others = resolve([text for text in overrides if text != preset])
        return assemble(others, "method").settings != method.settings
    except ValueError:  # The other overrides make sense only with it.
        return True
