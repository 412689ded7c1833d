"""``rdmdl-lab plugins list | new | check``."""

import shlex
import traceback
from collections.abc import Collection, Iterator
from pathlib import Path

from rich import box
from rich.table import Table
from rich.text import Text

from .._support.files import BUILT_IN_PLUGINS
from .._support.terminal import count, notice, output, short_path
from ..catalog.build import build_plugin
from ..catalog.discovery import discover
from ..catalog.spec import default_choices
from ..contracts import KINDS
from ..errors import LabError, unknown, wants_traceback
from ..hydra_app.config import resolve
from ..hydra_app.overrides import override_key, parse_override, unused_overrides
from ..registry import Plugin, Registry
from ..settings import REQUIRED, format_value
from ..usercode.folders import plugin_path
from .arguments import Parser, split_overrides

_DESCRIPTION = """\
  list [KIND]                          kind, name, summary, settings and origin
  new KIND NAME [--dir DIR]            write a working plugin to start from
  check [KIND] [NAME] [OVERRIDES]      run the conformance checks

kinds: """ + ", ".join(KINDS)


def run(arguments: list[str]) -> int:
    parser = Parser("plugins", _DESCRIPTION)
    parser.add_argument("action", nargs="?", default="list", choices=["list", "new", "check"])
    parser.add_argument("words", nargs="*", metavar="ARGUMENT")
    parser.add_argument("--dir", type=Path, help="where `new` writes its file")
    args = parser.parse_intermixed_args(arguments)
    if args.action == "new":
        if len(args.words) != 2:
            parser.error("give a kind and a name, as in: plugins new cause laplace")
        return _new(args.words[0], args.words[1], args.dir)
    if args.dir:
        parser.error("--dir goes with new; to find plugins there, set RDMDL_PLUGIN_PATH")
    words, overrides = split_overrides(args.words)
    registry = discover()
    if args.action == "list":
        _name_idle(overrides, () if words else KINDS)
        return _list(registry, _select(registry, words, overrides))
    return _check(registry, words, overrides)


def _name_idle(overrides: list[str], in_effect: Collection[str]) -> None:
    if idle := unused_overrides(overrides, in_effect):
        notice(f"No effect here: {' '.join(idle)}")


def _select(registry: Registry, words: list[str], overrides: list[str]) -> list[Plugin]:
    """The plugins that ``KIND``, ``NAME``, ``KIND NAME`` or ``KIND=NAME`` pick out, or else all."""
    if len(words) > 2:
        raise LabError("too many arguments; give at most a kind and a name")
    if len(words) == 2:
        if words[0] not in KINDS:
            raise unknown("plugin kind", words[0], KINDS)
        return [registry.get(*words)]
    chosen = [(o.key_or_group, str(o.value())) for o in map(parse_override, overrides)]
    if not words and (named := [registry.get(*pair) for pair in chosen if pair[0] in KINDS]):
        return named
    everything = [registry.get(kind, name) for kind in KINDS for name in registry.names(kind)]
    selected = [plugin for plugin in everything if set(words) <= {plugin.kind, plugin.name}]
    if not selected:
        raise unknown("kind or plugin", words[0], [*KINDS, *sorted({p.name for p in everything})])
    return selected


def _list(registry: Registry, plugins: list[Plugin]) -> int:
    table = Table(box=box.SIMPLE_HEAD, caption="* the default", caption_justify="left")
    console = output()
    is_wide = console.width >= 160
    about = ["summary", "settings"] if is_wide else ["summary and settings"]
    for header in ("kind", "name", *about, "origin"):
        table.add_column(header, no_wrap=header in ("kind", "name"), overflow="fold")
    defaults = default_choices()
    for plugin in plugins:
        settings = [
            f"{key}={s.default:.4g}"
            if isinstance(s.default, float)
            else f"{key}={format_value(s.default)}"
            for key, s in plugin.settings.items()
        ]
        texts = [Text(plugin.summary), Text(" ".join(settings), "cyan")]
        table.add_row(
            plugin.kind,
            plugin.name + "*" * (defaults[plugin.kind] == plugin.name),
            *(texts if is_wide else [Text("\n").join(filter(None, texts))]),
            registry.origins.get((plugin.kind, plugin.name), short_path(plugin.file)),
        )
    console.print(table)
    return 0


def _new(kind: str, name: str, folder: Path | None) -> int:
    from ..catalog.templates import plugin_source

    source = plugin_source(kind, name)
    if taken := discover().plugins.get((kind, name)):
        raise LabError(f"{kind}={name} exists already, in {taken.file}; choose another name")
    searched = [entry for entry in plugin_path() if not entry.is_file()]
    folder = (folder or next(iter(searched), Path("my_plugins"))).resolve()
    file = folder / f"{name.replace('-', '_').lstrip('_') or 'plugin'}.py"
    if file.exists():
        raise LabError(f"{file} exists already; choose another name or --dir")
    folder.mkdir(parents=True, exist_ok=True)
    file.write_text(source, encoding="utf-8")
    print(f"Wrote {short_path(file)}. Next:")
    if not any(folder.is_relative_to(entry) for entry in [*searched, BUILT_IN_PLUGINS]):
        print(f"  export RDMDL_PLUGIN_PATH={shlex.quote(str(folder))}")
    print(f"  rdmdl-lab plugins check {kind} {name}\n  rdmdl-lab {kind}={name}")
    return 0


def _check(registry: Registry, words: list[str], overrides: list[str]) -> int:
    plugins = _select(registry, words, overrides)
    verdicts, in_effect = [], {"seed"}
    for plugin in plugins:
        lines = list(_check_one(plugin, overrides, len(plugins) == 1, in_effect))
        verdicts.append(max(lines, key=lambda line: line[0] == "FAIL")[0])
        for verdict, text in lines:
            print(f"{verdict:<5}{plugin.kind}={plugin.name}: {text}")
    _name_idle(overrides, in_effect)
    broken = 0 if words or overrides else len(registry.broken)
    print(
        f"{count(len(plugins), 'plugin')}: {verdicts.count('ok')} passed, "
        f"{verdicts.count('FAIL')} failed, {verdicts.count('skip')} skipped"
        + (f"; {count(broken, 'file')} failed to import" if broken else "")
    )
    return int("FAIL" in verdicts or broken > 0)


def _check_one(
    plugin: Plugin, overrides: list[str], by_name: bool, in_effect: set[str]
) -> Iterator[tuple[str, str]]:
    """Adds the keys that the plugin reads to ``in_effect``."""
    from ..conformance import check_plugin

    config = resolve([*overrides, f"{plugin.kind}={plugin.name}"])
    in_effect.add(plugin.kind)
    needed = [key for key in plugin.settings if config[plugin.kind][key] == REQUIRED]
    if needed and not by_name:
        yield "skip", f"needs {', '.join(f'{plugin.kind}.{key}' for key in needed)}"
        return
    try:
        assembly = build_plugin(config, plugin.kind)
    except LabError as error:
        in_effect.update(map(override_key, overrides))  # Any of them may be the cause.
        yield "FAIL", str(error)
        if wants_traceback():
            traceback.print_exc()
        return
    instance = assembly.instance
    in_effect.update(assembly.settings)
    if plugin.kind == "dataset" and hasattr(instance, "present") and not instance.present():
        yield "skip", "its files are not present"
        return
    outcomes = list(check_plugin(plugin.kind, instance))
    if passed := [outcome.check for outcome in outcomes if outcome.problem is None]:
        yield "ok", ", ".join(passed)
    yield from (("FAIL", f"{o.check}: {o.problem}") for o in outcomes if o.problem)
    for trace in {outcome.traceback for outcome in outcomes if wants_traceback()} - {""}:
        notice(trace)
