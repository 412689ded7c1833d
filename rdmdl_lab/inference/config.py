"""The config that a user gives to ``ask``, ``infer`` or ``calibrate``, and its unused overrides."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from ..catalog.build import BuiltPlugin, build_from_spec, build_plugin
from ..catalog.spec import NAME, Config, default_choices, spec_to_overrides
from ..errors import LabError
from ..fitting import can_fit
from ..hydra_app.config import resolve
from ..hydra_app.overrides import (
    is_mapping,
    override_group,
    override_key,
    quote_text_values,
    unused_overrides,
)
from ..kinds import GROUPS

Folder = str | PathLike[str] | None


@dataclass(frozen=True)
class UserConfig:
    """Overrides, with an optional folder of presets and the name of the top-level config."""

    overrides: tuple[str, ...] = ()
    config_dir: Folder = None
    config_name: str = "config"

    def resolve(self) -> Config:
        """Compose the config with Hydra."""
        folder = Path(self.config_dir) if self.config_dir else None
        return resolve(self.overrides, folder, self.config_name)

    def with_default_method(self, name: str) -> "UserConfig":
        """Select the method ``name``, unless the user has selected one."""
        typed = quote_text_values(self.overrides)
        if any(override_key(text) == "method" and not is_mapping(text) for text in typed):
            return self
        if self.config_name != "config" or any(map(_may_be_preset, typed)):
            # Overrides of method.* may be meant for ``name``, so they cannot be applied yet.
            others = tuple(text for text in typed if override_group(text) != "method")
            selected = replace(self, overrides=others).resolve()["method"][NAME]
            if selected != default_choices()["method"]:
                return self
        return replace(self, overrides=(f"method={name}", *self.overrides))

    def build_named(self, kind: str, spec: str, seed: int) -> BuiltPlugin:
        """Build the plugin or preset that a spec string names. The overrides do not apply."""
        if not self.config_dir:
            return build_from_spec(kind, spec, seed)
        overrides = spec_to_overrides(kind, spec)
        config = UserConfig((*overrides, f"seed={seed}"), self.config_dir).resolve()
        built = build_plugin(config, kind)
        if unused := list(unused_overrides(overrides, built.settings)):
            raise LabError(f"{unused[0]} has no effect on {overrides[0]}; leave it out")
        return built

    def warn_unused(self, method: BuiltPlugin, also_used: Collection[str] = ()) -> tuple[str, ...]:
        """Return a warning that lists the overrides without effect, if there are any."""
        used = {*method.settings, *also_used, "hydra.searchpath"}
        if any(can_fit(built.instance) for built in method.walk()):
            used |= {"train", "seed", "output_dir"}
        if any(key.endswith(".seed") for one in (method, *method.members) for key in one.settings):
            used.add("seed")
        unused = [
            text
            for text in unused_overrides(self.overrides, used)
            if not (_may_be_preset(text) and self._has_effect(text, method, used))
        ]
        name = method.settings["method"]
        return (f"no effect on this answer by {name}: {' '.join(unused)}",) if unused else ()

    def _has_effect(self, preset: str, method: BuiltPlugin, used: Collection[str]) -> bool:
        others = replace(self, overrides=tuple(text for text in self.overrides if text != preset))
        try:
            without = others.resolve()
            if build_plugin(without, "method").settings != method.settings:
                return True
        except LabError:  # The other overrides are valid only with this preset.
            return True
        config = self.resolve()
        return any(config[key] != without[key] for key in ("seed", "infer") if key in used)


def _may_be_preset(text: str) -> bool:
    """Whether an override may select a file, such as an experiment, that sets other keys."""
    key = override_key(text)
    return "." not in key and key not in (*GROUPS, "seed", "score", "train", "folds")
