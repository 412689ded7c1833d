"""What the asker configured, and which of it has no effect on the answer."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from ..catalog.build import BuiltPlugin, build_from_spec, build_plugin
from ..catalog.spec import NAME, Config, default_choices, spec_to_overrides
from ..contracts import KINDS
from ..errors import LabError
from ..hydra_app.config import resolve
from ..hydra_app.overrides import (
    is_mapping,
    override_group,
    override_key,
    quote_text_values,
    unused_overrides,
)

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
        typed = quote_text_values(self.overrides)
        if any(override_key(text) == "method" and not is_mapping(text) for text in typed):
            return self
        if self.config_name != "config" or any(map(_may_be_preset, typed)):
            # The method's settings may be those of ``name``, which is not selected yet.
            others = replace(
                self, overrides=tuple(t for t in typed if override_group(t) != "method")
            )
            if others.config()["method"][NAME] != default_choices()["method"]:
                return self
        return replace(self, overrides=(f"method={name}", *self.overrides))

    def named(self, kind: str, text: str, seed: int) -> BuiltPlugin:
        """The plugin that a text names, whatever the overrides. It may name one of the presets."""
        if not self.config_dir:
            return build_from_spec(kind, text, seed)
        overrides = (*spec_to_overrides(kind, text), f"seed={seed}")
        assembly = build_plugin(Choices(overrides, self.config_dir).config(), kind)
        for idle in unused_overrides(overrides[:-1], assembly.settings):
            raise LabError(f"{idle} has no effect on {overrides[0]}; leave it out")
        return assembly

    def warnings(self, method: BuiltPlugin, also_used: Collection[str] = ()) -> tuple[str, ...]:
        """One that names the overrides without effect, if there are any."""
        used = {*method.settings, *also_used, "hydra.searchpath"}
        if any(key.endswith(".seed") for one in (method, *method.members) for key in one.settings):
            used.add("seed")
        idle = [
            text
            for text in unused_overrides(self.overrides, used)
            if not (_may_be_preset(text) and self._matters(text, method, used))
        ]
        name = method.settings["method"]
        return (f"no effect on this answer by {name}: {' '.join(idle)}",) if idle else ()

    def _matters(self, preset: str, method: BuiltPlugin, used: Collection[str]) -> bool:
        others = replace(self, overrides=tuple(text for text in self.overrides if text != preset))
        try:
            without = others.config()
            if build_plugin(without, "method").settings != method.settings:
                return True
        except LabError:  # The other overrides make sense only with it.
            return True
        config = self.config()
        return any(config[key] != without[key] for key in ("seed", "infer") if key in used)


def _may_be_preset(text: str) -> bool:
    """Whether an override may select a file, such as an experiment, that sets other keys."""
    return "." not in (key := override_key(text)) and key not in (*KINDS, "seed", "score")
