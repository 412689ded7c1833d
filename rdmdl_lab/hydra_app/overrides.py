"""Reading overrides, and keeping what a user typed as text from being read as something else."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, get_args, get_origin

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from .._support.passwords import without_password
from ..catalog.discovery import discover
from ..catalog.spec import NAME, Config, default_choices
from ..contracts import KINDS
from ..errors import LabError, unknown
from ..execution.options import Options
from ..settings import fields_of, holds_text, takes

_HYDRA_TEXTS = ("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir", "hydra.job.name")
# A value on its own, in a list or in a mapping. Quoted text and interpolations are passed over.
_WORD = re.compile(
    r"""'(?:\\.|[^'\\])*' | "(?:\\.|[^"\\])*" | \$\{[^}]*\}
    | (?: ^ | (?<=[\[{,(]) ) \s* (?: (?P<key>[\w.-]+) \s*:\s* )? (?P<word>[\w.+-]+)
      (?=\s*(?:$|[,\])}]))
    """,
    re.VERBOSE,
)


def parse_override(text: str) -> Any:
    """Hydra's reading of one override."""
    if not isinstance(text, str):
        raise LabError(f"an override is a string such as 'seed=1', not {type(text).__name__}")
    if override := _parsed(text):
        return override
    key, equals, value = text.partition("=")
    if equals and value:
        raise LabError(
            f"cannot read the override {without_password(text)!r}; if the value is a path or text, "
            f"put it in inner quotes: \"{key}='...'\""
        )
    raise LabError(f"{text!r} is not an override; write KEY=VALUE, such as seed=1")


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([text])[0]
    except HydraException:
        return None


def override_key(text: str) -> str:
    return parse_override(quote_text_values([text])[0] if not _parsed(text) else text).key_or_group


def override_group(text: str) -> str:
    return re.split(r"[./]", override_key(text))[0]


def is_swept(text: str) -> bool:
    return parse_override(text).is_sweep_override()


def is_mapping(text: str) -> bool:
    """Whether an override merges keys into what is there, as ``dataset={count:5}`` does."""
    return isinstance(parse_override(text).value(), dict)


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def quote_text_values(overrides: Sequence[str]) -> list[str]:
    """The overrides, with quotes wherever Hydra would read 1.10, true or données as no text."""
    chosen: dict[str, set[str]] = {kind: {name} for kind, name in default_choices().items()}
    for text in overrides:
        if not isinstance(text, str):
            parse_override(text)
        key, _, value = text.partition("=")
        if key in KINDS and not value.startswith("{"):
            chosen[key] = set(re.findall(r"[\w-]+", value))
    return [_as_typed(text, chosen) for text in overrides]


def _as_typed(text: str, chosen: Mapping[str, set[str]]) -> str:
    prefixed, _, value = text.partition("=")
    key, override = prefixed.lstrip("+"), _parsed(text)
    annotation = _annotation(key, chosen)
    if holds_text(annotation) and takes(annotation, "") and value and value[0] not in "'\"":
        held = override.value() if override else None
        is_misread = isinstance(held, list | dict) and not takes(annotation, held)
        if is_misread or (override is None and "," not in value):
            return f"{prefixed}={quoted(value)}"
    if override is None or re.match(r"(?!choice)\w+\(", value):
        return text

    def protect(match: re.Match[str]) -> str:
        word, inner = match["word"], match["key"]
        if not word or (inner and not value.startswith("{")):
            return match[0]
        wanted = _annotation(f"{key}.{inner}", chosen) if inner else annotation
        read = (
            word_read.value() if holds_text(wanted) and (word_read := _parsed(f"k={word}")) else ""
        )
        if isinstance(read, str) or (read is None and takes(wanted, None)):
            return match[0]
        return match[0].removesuffix(word) + quoted(word)

    return f"{prefixed}={_WORD.sub(protect, value)}" if value else text


def _annotation(key: str, chosen: Mapping[str, set[str]]) -> Any:
    """The type of a key, as far as the plugins that may be selected agree on it."""
    if key in _HYDRA_TEXTS:
        return str
    first, *path = key.split(".")
    if first not in KINDS or not path:
        return _within(Options, [first, *path])
    plugins = [p for p in discover().plugins.values() if p.kind == first and path[0] in p.settings]
    plugins = [plugin for plugin in plugins if plugin.name in chosen[first]] or plugins
    annotations = [_within(plugin.cls, path) for plugin in plugins]
    return annotations[0] if annotations and all(map(holds_text, annotations)) else Any


def _within(annotation: Any, path: list[str]) -> Any:
    for part in path:
        if get_origin(annotation) in (dict, Mapping):
            annotation = get_args(annotation)[1]
        elif isinstance(annotation, type) and part in fields_of(annotation):
            annotation = fields_of(annotation)[part].annotation
        else:
            return Any
    return annotation


def replaced(overrides: Sequence[str], merges: bool = True) -> list[str]:
    """The overrides that a later, different one replaces. In a sweep no mapping ``merges``."""

    def target(text: str) -> tuple[str, object]:
        if not is_mapping(text):
            return override_key(text), None
        held = parse_override(text).value()
        return override_key(text), tuple(held) if merges or override_key(text) in KINDS else None

    last = {target(text): text for text in overrides}
    return [text for text in overrides if last[target(text)] != text]


def unused_overrides(overrides: Sequence[str], used: Collection[str]) -> list[str]:
    """The overrides that set none of the ``used`` keys, or that a later override replaces."""
    typed = quote_text_values(overrides)
    dropped = replaced(typed)

    def has_effect(text: str) -> bool:
        key = override_key(text)
        keys = (
            [f"{key}.{inner}" for inner in parse_override(text).value()] if is_mapping(text) else []
        )
        if any(f"${{{key}" in other for other in typed):
            return True
        return all(".".join(name.split(".")[:2]) in used for name in keys or [key])

    return [
        without_password(given)
        for given, text in zip(overrides, typed, strict=True)
        if text in dropped or not has_effect(text)
    ]


_EXTRAS = {"submitit_local": "slurm", "submitit_slurm": "slurm", "optuna": "optuna"}


def check_selections(overrides: Sequence[str]) -> None:
    """Refuse what Hydra would take, and turn into a mix of two plugins."""
    for text in overrides:
        kind, _, key = override_key(text).partition(".")
        if kind in KINDS and (
            key == NAME or (not key and type(parse_override(text).value()) is list)
        ):
            raise LabError(
                f"{text} selects no plugin; write {kind}=NAME, or sweep {kind}=A,B with -m"
            )


def check_options(overrides: Sequence[str], options_of: Callable[[str], list[str]]) -> None:
    for text in overrides:
        override = parse_override(text)
        group, name = override.key_or_group, str(override.value())
        if is_swept(text) or is_mapping(text) or override.is_delete():
            continue
        if (options := options_of(group)) and name not in options:
            if group in KINDS:
                discover().get(group, name)
            if group.startswith("hydra/") and name in _EXTRAS:
                raise LabError(f"{text} is not installed; install the extra: .[{_EXTRAS[name]}]")
            raise unknown(group, text.partition("=")[2], options)


def check_keys(overrides: Sequence[str], config: Config) -> None:
    """``config`` is what Hydra composes without these overrides."""
    for text in overrides:
        if not text.startswith("+") and not is_swept(text):
            inner = parse_override(text).value() if is_mapping(text) else ()
            for key in [f"{override_key(text)}.{name}" for name in inner] or [override_key(text)]:
                _check_key(key, config)


def _check_key(key: str, config: Config) -> None:
    node: Any = config
    path = key.split(".")
    # Below a group's own keys lie mappings that take any key.
    for depth, part in enumerate(path if path[0] == "hydra" else path[:2]):
        parents = ".".join(path[:depth])
        if not isinstance(node, dict):
            raise LabError(f"unknown key {key!r}; {parents} takes a value and has no keys")
        if part not in node:
            valid = [f"{parents}.{name}".lstrip(".") for name in node if name != NAME]
            if NAME not in node:
                raise unknown("key", key, valid)
            if not valid:
                raise LabError(f"unknown key {key!r}; {parents}={node[NAME]} has no settings")
            raise unknown(f"setting of {parents}={node[NAME]}:", key, valid)
        node = node[part]
