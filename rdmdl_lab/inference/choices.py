"""What the asker configured, and which of it has no effect on the answer."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from ..catalog.assembly import Assembly, assemble, assemble_phrase
from ..catalog.nodes import NAME, Config, default_choices
from ..catalog.phrases import overrides_of
from ..compose.config import resolve, without_effect
from ..compose.overrides import as_typed, group_of, is_mapping, key_of
from ..contracts import KINDS
from ..errors import LabError

Folder = str | PathLike[str] | None


@dataclass(frozen=True)
class Choices:
    overrides: tuple[str, ...] = ()
    config_dir: Folder = None
    config_name: str = "config"

    def config(self) -> Config:
        folder = Path(self.config_dir) if self.config_dir else None
        return resolve(self.overrides, folder, self.config_name)

    def with_default_method(self, name: str) -> "Choices":
        """``name`` replaces the lab's default method, and none that the asker selected."""
        typed = as_typed(self.overrides)
        if any(key_of(text) == "method" and not is_mapping(text) for text in typed):
            return self
        if self.config_name != "config" or any(map(_may_be_preset, typed)):
            # The method's settings may be those of ``name``, which is not selected yet.
            others = replace(self, overrides=tuple(t for t in typed if group_of(t) != "method"))
            if others.config()["method"][NAME] != default_choices()["method"]:
                return self
        return replace(self, overrides=(f"method={name}", *self.overrides))

    def named(self, kind: str, text: str, seed: int) -> Assembly:
        """The plugin that a text names, whatever the overrides. It may name one of the presets."""
        if not self.config_dir:
            return assemble_phrase(kind, text, seed)
        overrides = (*overrides_of(kind, text), f"seed={seed}")
        assembly = assemble(Choices(overrides, self.config_dir).config(), kind)
        for idle in without_effect(overrides[:-1], assembly.settings):
            raise LabError(f"{idle} has no effect on {overrides[0]}; leave it out")
        return assembly

    def warnings(self, method: Assembly, also_used: Collection[str] = ()) -> tuple[str, ...]:
        """One that names the overrides without effect, if there are any."""
        used = {*method.settings, *also_used, "hydra.searchpath"}
        if any(key.endswith(".seed") for one in (method, *method.members) for key in one.settings):
            used.add("seed")
        idle = [
            text
            for text in without_effect(self.overrides, used)
            if not (_may_be_preset(text) and self._matters(text, method, used))
        ]
        name = method.settings["method"]
        return (f"no effect on this answer by {name}: {' '.join(idle)}",) if idle else ()

    def _matters(self, preset: str, method: Assembly, used: Collection[str]) -> bool:
        others = replace(self, overrides=tuple(text for text in self.overrides if text != preset))
        try:
            without = others.config()
            if assemble(without, "method").settings != method.settings:
                return True
        except LabError:  # The other overrides make sense only with it.
            return True
        config = self.config()
        return any(config[key] != without[key] for key in ("seed", "infer") if key in used)


def _may_be_preset(text: str) -> bool:
    """Whether an override may select a file, such as an experiment, that sets other keys."""
    return "." not in (key := key_of(text)) and key not in (*KINDS, "seed", "score")
