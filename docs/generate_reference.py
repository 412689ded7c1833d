"""Writes the reference pages that come from the code. ``make reference`` runs it.

The pages are Markdown and are committed, so that they can be read without building the site.
"""

import argparse
import ast
import dataclasses
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import yaml
from numpydoc.docscrape import NumpyDocString, Parameter

import rdmdl_lab
from rdmdl_lab._support.files import CONF
from rdmdl_lab.catalog.discovery import discover, is_built_in
from rdmdl_lab.cli.arguments import Parser
from rdmdl_lab.cli.main import COMMANDS, dispatch
from rdmdl_lab.kinds import KINDS
from rdmdl_lab.registry import Plugin
from rdmdl_lab.settings import REQUIRED, format_value

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Generated from the code by `make reference`. Do not edit. -->"

# The modules that plugins may import. A package without `__all__` stands for its modules.
HELPER_MODULES = (
    *("conformance", "data", "ensemble", "errors", "mdl", "memo", "numerics", "samples"),
    *("settings", "tables", "toolkit", "usercode.functions", "validation"),
)


class UndescribedError(Exception):
    """A key, a setting, a flag or a preset has no description in the code."""


# Markdown


def prose(text: str, in_table: bool = False) -> str:
    """Text from a docstring or a comment as Markdown: code stays code, and the rest is literal."""
    pieces = re.split(r"(`[^`]+`)", re.sub(r":\w+:(?=`)", "", text).replace("``", "`"))
    pieces[::2] = [re.sub(r"([*<$\\]|\b_|(?<=\])\()", r"\\\1", piece) for piece in pieces[::2]]
    text = "".join(pieces)
    return " ".join(text.split()).replace("|", r"\|") if in_table else text


def paragraphs(lines: Sequence[str]) -> Iterator[str]:
    """Docstring lines as blocks. Those that are indented or start with ``>>>`` are code."""
    for block in re.split(r"\n\s*\n", "\n".join(lines).strip("\n")):
        if block.startswith(">>>"):
            yield code_block(re.sub(r" +# doctest:.*", "", block), "pycon")
        elif block.startswith("    "):
            yield code_block(textwrap.dedent(block))
        elif block:
            yield prose(block.replace("::", ":"))


def code_block(code: str, language: str = "") -> str:
    return f"```{language}\n{code.rstrip()}\n```"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, or nothing if there are no rows."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    head = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
    return "\n".join(head + lines) if lines else ""


def described(name: str, description: str | None) -> str:
    """A description for a table's cell. It must not be empty."""
    if not description or not description.strip():
        raise UndescribedError(f"{name} has no description; add one where it is defined")
    return prose(description, in_table=True)


def default_cell(value: Any) -> str:
    return "required" if value == REQUIRED else prose(f"`{format_value(value) or repr('')}`", True)


# Commands


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield "`python -m rdmdl_lab` is the same as `rdmdl-lab`. Each command has `--help`."
    for command in [[], *([name] for name in COMMANDS)]:
        parser = parser_for(command)
        yield f"## {parser.prog}"
        yield from help_blocks(parser.description)
        # argparse has no public list of arguments, and its own layout varies with the version.
        arguments = [a for a in parser._actions if a.help != argparse.SUPPRESS and a.dest != "help"]
        yield table(["Argument", "Meaning"], (argument_row(parser, a) for a in arguments))
        yield from help_blocks(parser.epilog)


def parser_for(command: list[str]) -> Parser:
    """The parser whose help a command would print."""
    with patch.object(Parser, "print_help", autospec=True) as print_help, suppress(SystemExit):
        dispatch([*command, "--help"])
    return print_help.call_args.args[0]


def help_blocks(text: str | None) -> Iterator[str]:
    """A help text, whose paragraphs are code if they have indented lines."""
    for block in (text or "").split("\n\n"):
        is_laid_out = any(line.startswith(" ") for line in block.splitlines())
        yield code_block(textwrap.dedent(block)) if is_laid_out else prose(block)


def argument_row(parser: Parser, action: argparse.Action) -> list[str]:
    value = "{" + ",".join(action.choices) + "}" if action.choices else action.dest.upper()
    usage = ", ".join(action.option_strings)
    if action.nargs != 0:
        usage = f"{usage} {action.metavar or value}".strip()
    meaning = action.help % vars(action) if action.help else "see above"
    if action.option_strings and not action.help:
        raise UndescribedError(f"{parser.prog} {usage} has no help")
    return [f"`{usage}`", prose(meaning, in_table=True)]


# Config keys


def config_page() -> Iterator[str]:
    headings = ["Key", "Default", "Meaning"]
    yield "# Config keys"
    yield "Set a key with `KEY=VALUE`, as [Run a sweep](../how-to/sweep.md) shows."
    yield "## Groups"
    yield "`GROUP=NAME` selects a plugin, and `GROUP.KEY=VALUE` changes one of its settings."
    defaults = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))["defaults"]
    groups = [item for entry in defaults if isinstance(entry, dict) for item in entry.items()]
    yield table(
        ["Group", "Default"],
        ([f"[`{kind}`](plugins.md#{kind})", f"`{name}`"] for kind, name in groups if kind in KINDS),
    )
    yield "## Keys"
    yield table(headings, key_rows(CONF / "config.yaml"))
    yield "## Optuna"
    yield "These apply with [`hydra/sweeper=optuna`](../how-to/tune.md)."
    yield table(headings, key_rows(CONF / "hydra/sweeper/optuna.yaml", "hydra.sweeper."))
    yield "## Presets"
    yield "Run one with `rdmdl-lab -m experiment=NAME`."
    yield table(["Name", "Runs"], map(preset_row, sorted(CONF.glob("experiment/*.yaml"))))


def key_rows(file: Path, prefix: str = "") -> Iterator[list[str]]:
    """Each key of a YAML file with its default. The comment above a key describes it."""
    text = file.read_text(encoding="utf-8")

    def rows(node: yaml.Node, values: dict[str, Any], prefix: str) -> Iterator[list[str]]:
        for key_node, value_node in node.value:
            key, value = prefix + key_node.value, values[key_node.value]
            if key_node.value in ("defaults", "hydra", "_target_"):
                continue
            if isinstance(value, dict) and value:
                yield from rows(value_node, value, f"{key}.")
            else:
                comment = re.search(r"(^ *#.*\n)* *\Z", text[: key_node.start_mark.index], re.M)
                description = without_hashes(comment[0] if comment else "")
                yield [f"`{key}`", default_cell(value), described(key, description)]

    return rows(yaml.compose(text), yaml.safe_load(text), prefix)


def preset_row(file: Path) -> list[str]:
    comment = re.match(r"# @package.*\n((#.*\n)*)", file.read_text(encoding="utf-8"))
    return [f"`{file.stem}`", described(file.name, without_hashes(comment[1] if comment else ""))]


def without_hashes(comment: str) -> str:
    return re.sub(r"^ *#", "", comment, flags=re.MULTILINE)


# Plugins


def plugins_page() -> Iterator[str]:
    yield "# Built-in plugins"
    yield "`rdmdl-lab plugins list` shows these, and your own."
    built_in = [plugin for _, plugin in sorted(discover().plugins.items()) if is_built_in(plugin)]
    for kind in KINDS:
        plugins = [plugin for plugin in built_in if plugin.kind == kind]
        yield f"## {kind}"
        yield table(
            ["Name", "Summary"],
            (
                [f"[`{p.name}`](#{kind}{p.name})", described(f"{kind}={p.name}", p.summary)]
                for p in plugins
            ),
        )
        for plugin in plugins:
            yield from plugin_section(plugin)


def plugin_section(plugin: Plugin) -> Iterator[str]:
    docstring = parse_docstring(plugin.cls)
    yield f"### {plugin.kind}={plugin.name}"
    for block in paragraphs([*docstring["Summary"], "", *docstring["Extended Summary"]]):
        yield re.sub(r"^(Data type|Assumptions):", r"\n*\1:*", block, flags=re.MULTILINE).strip()
    if groups := [f"`{group}`" for group in plugin.parts.values() if group != "members"]:
        yield f"*Uses the selected* {', '.join(groups)}."
    if getattr(plugin.cls, "slow", False):
        yield "*Slow:* `sweep.skip_slow=true` leaves it out."
    yield table(["Setting", "Default", "Meaning"], setting_rows(plugin))
    yield from closing_sections(docstring)


def setting_rows(plugin: Plugin) -> Iterator[list[str]]:
    """A row for each group of settings that the class, or a base class, describes together."""
    entries: dict[str, Parameter] = {}
    for cls in reversed(plugin.cls.__mro__):
        for entry in parse_docstring(cls)["Parameters"]:
            entries |= dict.fromkeys(entry.name.split(", "), entry)
    groups: dict[str, list[str]] = {}
    for name in plugin.settings:
        text = " ".join(entries[name].desc) if name in entries else ""
        groups.setdefault(described(f"{name} of {plugin.kind}={plugin.name}", text), []).append(
            name
        )
    for meaning, names in groups.items():
        defaults = (default_cell(plugin.settings[name].default) for name in names)
        yield [", ".join(f"`{name}`" for name in names), ", ".join(defaults), meaning]


# Python


def python_page() -> Iterator[str]:
    yield "# Python API"
    yield (
        "Import these from `rdmdl_lab`. [Work in a notebook](../how-to/notebook.md) shows them in "
        "use, and plugins may also import [some helpers](helpers.md)."
    )
    members = {name: getattr(rdmdl_lab, name) for name in rdmdl_lab.__all__}
    for heading, is_member in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        yield f"## {heading}"
        for name, member in members.items():
            if is_member(member):
                yield from member_section(name, member)


def helpers_page() -> Iterator[str]:
    yield "# Helpers for plugins"
    yield "Besides [the Python API](python.md), a plugin may import these modules."
    for module in helper_modules():
        yield f"## {module.__name__}"
        yield from paragraphs((inspect.getdoc(module) or "").splitlines())
        for name, member in public_members(module):
            yield from member_section(name, member)


def helper_modules() -> Iterator[Any]:
    for module in (import_module(f"rdmdl_lab.{name}") for name in HELPER_MODULES):
        if hasattr(module, "__path__") and not hasattr(module, "__all__"):
            for found in pkgutil.iter_modules(module.__path__, f"{module.__name__}."):
                yield import_module(found.name)
        else:
            yield module


def public_members(module: Any) -> Iterator[tuple[str, Any]]:
    """The functions and classes that a module offers, without their older names."""
    for name in getattr(module, "__all__", vars(module)):
        member = inspect.unwrap(getattr(module, name))
        if not (inspect.isfunction(member) or inspect.isclass(member)) or name.startswith("_"):
            continue
        is_offered = hasattr(module, "__all__") or member.__module__ == module.__name__
        if is_offered and member.__name__ == name:
            yield name, member


def member_section(name: str, member: Any) -> Iterator[str]:
    yield f"### {name}"
    yield from documentation(member)
    if not inspect.isclass(member):
        return
    for attribute, value in vars(member).items():
        getter = getattr(value, "fget", None) or getattr(value, "func", None)
        function = getter or inspect.unwrap(getattr(value, "__func__", value))
        is_public = not attribute.startswith("_") or attribute == "__call__"
        is_method = inspect.isfunction(function) and function.__name__ == attribute
        if is_public and is_method and function.__doc__:
            yield f"#### {name}.{prose(attribute)}"
            yield from documentation(function, with_signature=getter is None)


def documentation(member: Any, with_signature: bool = True) -> Iterator[str]:
    docstring = parse_docstring(member)
    if with_signature:
        yield code_block(signature(member), "py")
    yield from paragraphs([*docstring["Summary"], "", *docstring["Extended Summary"]])
    for section in ("Parameters", "Attributes", "Returns", "Yields", "Raises"):
        if docstring[section]:
            yield f"*{section}*"
            yield "\n".join(
                f"- `{entry.name or entry.type}`: {prose(' '.join(entry.desc))}".removesuffix(": ")
                for entry in docstring[section]
            )
    yield from closing_sections(docstring)


def closing_sections(docstring: NumpyDocString) -> Iterator[str]:
    for section in ("Notes", "Examples", "References"):
        if docstring[section]:
            yield f"*{section}*"
            yield from paragraphs(docstring[section])


def parse_docstring(member: Any) -> NumpyDocString:
    text = inspect.cleandoc(member.__doc__ or "")
    # A dataclass without a docstring gets its signature as one.
    return NumpyDocString("" if text.startswith(f"{member.__name__}(") else text)


def signature(member: Any) -> str:
    """The signature as it is written, since that of ``inspect`` varies with the version."""
    node = definition(member)
    if isinstance(node, ast.FunctionDef):
        result = f" -> {ast.unparse(node.returns)}" if node.returns else ""
        return wrap_code(f"{node.name}({parameters(node)}){result}")
    owners = member.__mro__[-2::-1] if dataclasses.is_dataclass(member) else [member]
    lines = [f"class {node.name}({', '.join(map(ast.unparse, node.bases))})".removesuffix("()")]
    for statement in (s for owner in owners for s in definition(owner).body):
        if isinstance(statement, ast.AnnAssign) and not ast.unparse(statement).startswith("_"):
            lines.append(f"    {ast.unparse(statement)}")
        elif isinstance(statement, ast.FunctionDef) and statement.name in ("__init__", "__new__"):
            lines.append(f"    def {statement.name}({parameters(statement)})")
    return "\n".join(lines)


def parameters(function: ast.FunctionDef) -> str:
    return re.sub(r"^(self|cls)(, |$)", "", ast.unparse(function.args)).replace("=", " = ")


def definition(member: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(member))).body[0]


def wrap_code(line: str) -> str:
    """A long signature on several lines, broken after commas."""
    unbreakable = re.sub(r"(?<!,) ", "\0", line)
    return textwrap.fill(unbreakable, 88, subsequent_indent="    ").replace("\0", " ")


PAGES: dict[str, Callable[[], Iterator[str]]] = {
    "commands.md": commands_page,
    "config.md": config_page,
    "plugins.md": plugins_page,
    "python.md": python_page,
    "helpers.md": helpers_page,
}


def render(name: str) -> str:
    """The text of one of ``PAGES``."""
    return "\n\n".join(block for block in (NOTICE, *PAGES[name]()) if block) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        (FOLDER / page).write_text(render(page), encoding="utf-8")
