"""The command ``rdmdl-lab plugins``, which lists, creates, checks and validates plugins."""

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
from ..catalog.discovery import discover, refresh
from ..catalog.spec import default_choices
from ..errors import LabError, unknown, wants_traceback
from ..fitting import needs_fit
from ..hydra_app.config import resolve
from ..hydra_app.overrides import override_key, parse_override, unused_overrides
from ..kinds import GROUPS, KINDS
from ..registry import Plugin, Registry
from ..settings import REQUIRED, format_value
from ..usercode.folders import plugin_path
from .arguments import Parser, split_overrides

_DESCRIPTION = """\
  list [KIND]                          kind, name, summary, settings and origin
  new KIND NAME [--dir DIR]            write a working plugin to start from
  check [KIND] [NAME] [OVERRIDES]      run the conformance checks
  validate KIND NAME [OVERRIDES]       compare a cause or a conditional with known values

kinds: """ + ", ".join(KINDS)


def run(arguments: list[str]) -> int:
    parser = Parser("plugins", _DESCRIPTION)
    actions = ["list", "new", "check", "validate"]
    parser.add_argument("action", nargs="?", default="list", choices=actions)
    parser.add_argument("words", nargs="*", metavar="ARGUMENT")
    parser.add_argument("--dir", type=Path, help="new: the folder to write to")
    parser.add_argument("--trained", action="store_true", help="new: a method with fit(pairs)")
    parser.add_argument("--sizes", help="validate: the sample sizes (default: 100,1000,5000)")
    parser.add_argument("--quantity", help="validate: what to compare with, such as entropy")
    parser.add_argument(
        "--plot",
        nargs="?",
        const=Path("validation.png"),
        type=Path,
        metavar="FILE",
        help="validate: draw the convergence (default: validation.png)",
    )
    args = parser.parse_intermixed_args(arguments)
    for option in ("sizes", "quantity", "plot"):
        if getattr(args, option) is not None and args.action != "validate":
            parser.error(f"--{option} goes with validate")
    if args.trained and [args.action, *args.words[:1]] != ["new", "method"]:
        parser.error("--trained goes with new method")
    if args.action == "new":
        if len(args.words) != 2:
            parser.error("give a kind and a name, as in: plugins new cause laplace")
        return _new(args.words[0], args.words[1], args.dir, args.trained)
    if args.dir:
        parser.error("--dir goes with new; to find plugins there, set RDMDL_PLUGIN_PATH")
    words, overrides = split_overrides(args.words)
    registry = refresh()
    if args.action == "list":
        _report_unused(overrides, () if words else KINDS)
        return _list(registry, _select(registry, words, overrides))
    if args.action == "check":
        return _check(registry, words, overrides)
    from .validate import validate_plugin

    plugins = _select(registry, words, overrides)
    if len(plugins) > 1:
        plugins = [plugin for plugin in plugins if KINDS[plugin.kind].returns == "length"]
    if len(plugins) != 1:
        parser.error("give a kind and a name, as in: plugins validate cause gaussian")
    return validate_plugin(plugins[0], overrides, args.sizes, args.quantity, args.plot)


def _report_unused(overrides: list[str], in_effect: Collection[str]) -> None:
    if unused := unused_overrides(overrides, in_effect):
        notice(f"No effect here: {' '.join(unused)}")


def _select(registry: Registry, words: list[str], overrides: list[str]) -> list[Plugin]:
    """The plugins that ``KIND``, ``NAME``, ``KIND NAME`` or ``KIND=NAME`` select, or else all."""
    if len(words) > 2:
        raise LabError("too many arguments; give at most a kind and a name")
    if len(words) == 2:
        if words[0] not in KINDS:
            raise unknown("plugin kind", words[0], KINDS)
        return [registry.get(*words)]
    choices = [o for o in map(parse_override, overrides) if o.key_or_group in KINDS]
    if choices and not words:
        return [registry.get(choice.key_or_group, str(choice.value())) for choice in choices]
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
        texts = [Text(plugin.summary), Text(_format_settings(plugin), "cyan")]
        table.add_row(
            plugin.kind,
            f"{plugin.name}*" if plugin.name == defaults.get(plugin.kind) else plugin.name,
            *(texts if is_wide else [Text("\n").join(filter(None, texts))]),
            registry.origins.get((plugin.kind, plugin.name), short_path(plugin.file)),
        )
    console.print(table)
    return 0


def _format_settings(plugin: Plugin) -> str:
    words = []
    for key, setting in plugin.settings.items():
        default = setting.default
        text = f"{default:.4g}" if isinstance(default, float) else format_value(default)
        words.append(f"{key}={text}")
    return " ".join(words)


def _new(kind: str, name: str, folder: Path | None, is_trained: bool) -> int:
    from ..catalog.templates import plugin_source
    from ..execution.metrics import check_metric_name

    source = plugin_source(kind, name, is_trained)
    if KINDS[kind].role == "evaluation":
        check_metric_name(name)
    searched = [entry for entry in plugin_path() if not entry.is_file()]
    folder = (folder or next(iter(searched), Path("my_plugins"))).resolve()
    if folder in searched:
        folder.mkdir(parents=True, exist_ok=True)  # Before discovery, which would miss it.
    if taken := refresh().plugins.get((kind, name)):
        raise LabError(f"{kind}={name} exists already, in {taken.file}; choose another name")
    file = folder / f"{name.replace('-', '_').lstrip('_') or 'plugin'}.py"
    if any(plugin.file == file for plugin in discover().plugins.values()):
        file = file.with_stem(f"{file.stem}_{kind}")  # Plugins of two kinds may share a name.
    if file.exists():
        raise LabError(f"{file} exists already; choose another name or --dir")
    folder.mkdir(parents=True, exist_ok=True)
    file.write_text(source, encoding="utf-8")
    print(f"Wrote {short_path(file)}. Next:")
    if not any(folder.is_relative_to(entry) for entry in [*searched, BUILT_IN_PLUGINS]):
        print(f"  export RDMDL_PLUGIN_PATH={shlex.quote(str(folder))}")
    print(f"  rdmdl-lab plugins check {kind} {name}")
    if KINDS[kind].returns == "length":
        print(f"  rdmdl-lab plugins validate {kind} {name}")
    print(f"  rdmdl-lab {KINDS[kind].usage.format(kind=kind, name=name)}")
    return 0


def _check(registry: Registry, words: list[str], overrides: list[str]) -> int:
    plugins = _select(registry, words, overrides)
    statuses, in_effect = [], {"seed"}
    for plugin in plugins:
        lines = list(_check_one(plugin, overrides, len(plugins) == 1, in_effect))
        statuses.append(lines[-1][0])  # Failures come last.
        for status, text in lines:
            print(f"{status:<5}{plugin.kind}={plugin.name}: {text}")
    _report_unused(overrides, in_effect)
    broken = 0 if words or overrides else len(registry.broken)
    summary = (
        f"{count(len(plugins), 'plugin')}: {statuses.count('ok')} passed, "
        f"{statuses.count('FAIL')} failed, {statuses.count('skip')} skipped"
    )
    if broken:
        summary += f"; {count(broken, 'file')} failed to import"
    print(summary)
    return int("FAIL" in statuses or broken > 0)


def _is_for_hydra(override: str) -> bool:
    """Whether an override is a key of the config. A metric's settings are not."""
    group = override_key(override).partition(".")[0]
    return group in GROUPS or group not in KINDS


def _check_one(
    plugin: Plugin, overrides: list[str], by_name: bool, in_effect: set[str]
) -> Iterator[tuple[str, str]]:
    """Yield a status and a text for each line of output. Add the keys used to ``in_effect``."""
    from ..conformance import check_plugin, example_pairs
    from ..execution.metrics import build_metrics
    from ..execution.options import parse_options
    from ..execution.training import Training, fit_method, training_specs

    in_effect.add(plugin.kind)
    if plugin.kind in GROUPS:
        config = resolve(
            [*(t for t in overrides if _is_for_hydra(t)), f"{plugin.kind}={plugin.name}"]
        )
        needed = [key for key in plugin.settings if config[plugin.kind][key] == REQUIRED]
    else:
        config = resolve([text for text in overrides if _is_for_hydra(text)])
        needed = [key for key, setting in plugin.settings.items() if setting.default == REQUIRED]
    if needed and not by_name:
        yield "skip", f"needs {', '.join(f'{plugin.kind}.{key}' for key in needed)}"
        return
    try:
        options = parse_options(config)
        if plugin.kind in GROUPS:
            built = build_plugin(config, plugin.kind)
        else:
            own = [text for text in overrides if text.startswith(f"{plugin.kind}.")]
            built = build_metrics([" ".join([plugin.name, *own])])[0].built
        if options.train and (specs := training_specs(built, options.train)):
            in_effect.add("train")
            fit_method(built, Training(specs, options.seed).whole.training)
        elif any(needs_fit(part.instance) for part in built.walk()):
            fit_method(built, example_pairs())
    except LabError as error:
        in_effect.update(map(override_key, overrides))  # Any of them may be the cause.
        yield "FAIL", str(error)
        if wants_traceback():
            traceback.print_exc()
        return
    instance = built.instance
    in_effect.update(built.settings)
    if (
        KINDS[plugin.kind].returns == "pairs"
        and hasattr(instance, "present")
        and not instance.present()
    ):
        yield "skip", "its files are not present"
        return
    results = list(check_plugin(plugin.kind, instance, is_fitted=True))
    if passed := [result.check for result in results if result.problem is None]:
        yield "ok", ", ".join(passed)
    for result in results:
        if result.problem:
            yield "FAIL", f"{result.check}: {result.problem}"
    if wants_traceback():
        for text in dict.fromkeys(result.traceback for result in results if result.traceback):
            notice(text)
