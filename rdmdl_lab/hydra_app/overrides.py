"""Parsing overrides, quoting their text values, and explaining mistakes in them."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, get_args, get_origin

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from .._support.passwords import without_password
from ..catalog.discovery import discover
from ..catalog.spec import NAME, Config, default_choices
from ..errors import LabError, unknown
from ..execution.options import Options
from ..kinds import GROUPS
from ..settings import accepts, holds_text, read_fields

_MAX_JOBS = 20_000
_HYDRA_TEXT_KEYS = ("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir", "hydra.job.name")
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
    """The key without its prefix: ``cause.k`` for ``+cause.k=3``."""
    return parse_override(quote_text_values([text])[0] if not _parsed(text) else text).key_or_group


def override_group(text: str) -> str:
    """The first part of the key: ``cause`` for ``cause.k=3``."""
    return re.split(r"[./]", override_key(text))[0]


def is_swept(text: str) -> bool:
    """Whether an override gives several values, as a list, a range or a pattern."""
    return parse_override(text).is_sweep_override()


def refuse_sweep(overrides: Sequence[str], remedy: str) -> None:
    """Raise a ``LabError`` if any override gives several values."""
    if swept := [text for text in overrides if is_swept(text)]:
        raise LabError(f"{without_password(swept[0])} lists several values; {remedy}")


def is_mapping(text: str) -> bool:
    """Whether an override merges keys into what is there, as ``dataset={count:5}`` does."""
    return isinstance(parse_override(text).value(), dict)


def count_values(override: Any) -> int:
    """The number of values that a parsed override lists. A range is not expanded to count them."""
    if not override.is_range_sweep():
        return len(list(override.sweep_iterator())) if override.is_sweep_override() else 1
    span = override.value()
    try:
        steps = (Fraction(span.stop) - Fraction(span.start)) / Fraction(span.step)
    except (ArithmeticError, ValueError):
        raise LabError(
            f"{override.input_line} never ends; give finite numbers, and a step other than 0"
        ) from None
    return max(math.ceil(steps), 0)


def check_job_count(count: int) -> None:
    """Refuse a sweep that is too large to plan."""
    if count > _MAX_JOBS:
        raise LabError(f"{count:,} jobs are too many; keep to {_MAX_JOBS:,}")


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def quote_text_values(overrides: Sequence[str]) -> list[str]:
    """The overrides, with quotes around text that Hydra would misread, such as 1.10 or données."""
    chosen: dict[str, set[str]] = {kind: {name} for kind, name in default_choices().items()}
    for text in overrides:
        if not isinstance(text, str):
            parse_override(text)  # Raises the error for this.
        key, _, value = text.partition("=")
        if key in GROUPS and not value.startswith("{"):
            chosen[key] = set(re.findall(r"[\w-]+", value))
    return [_quote_text(text, chosen) for text in overrides]


def _quote_text(text: str, chosen: Mapping[str, set[str]]) -> str:
    """One override with its text values quoted. ``chosen`` holds the plugins of each group."""
    if text.startswith("tracking.tags."):
        text = f"++{text}"  # Any tag may be set, so Hydra must add its key.
    prefixed_key, _, value = text.partition("=")
    key, override = prefixed_key.lstrip("+"), _parsed(text)
    key_type = _key_type(key, chosen)
    if holds_text(key_type) and accepts(key_type, "") and value and value[0] not in "'\"":
        parsed = override.value() if override else None
        is_misread = isinstance(parsed, list | dict) and not accepts(key_type, parsed)
        is_prose = key == "tracking.note" and "," in value
        if is_misread or is_prose or (override is None and "," not in value):
            return f"{prefixed_key}={quoted(value)}"
    if not value or override is None or re.match(r"(?!choice)\w+\(", value):
        return text

    def quote_word(match: re.Match[str]) -> str:
        word, inner_key = match["word"], match["key"]
        if not word or (inner_key and not value.startswith("{")):
            return match[0]
        wanted = _key_type(f"{key}.{inner_key}", chosen) if inner_key else key_type
        alone = _parsed(f"k={word}") if holds_text(wanted) else None
        read_as = alone.value() if alone else ""
        if isinstance(read_as, str) or (read_as is None and accepts(wanted, None)):
            return match[0]
        return match[0].removesuffix(word) + quoted(word)

    return f"{prefixed_key}={_WORD.sub(quote_word, value)}"


def _key_type(key: str, chosen: Mapping[str, set[str]]) -> Any:
    """The type of a key, as far as the plugins that may be selected agree on it."""
    if key in _HYDRA_TEXT_KEYS:
        return str
    first, *path = key.split(".")
    if first not in GROUPS or not path:
        return _field_type(Options, [first, *path])
    plugins = [p for p in discover().plugins.values() if p.kind == first and path[0] in p.settings]
    plugins = [plugin for plugin in plugins if plugin.name in chosen[first]] or plugins
    annotations = [_field_type(plugin.cls, path) for plugin in plugins]
    return annotations[0] if annotations and all(map(holds_text, annotations)) else Any


def _field_type(annotation: Any, path: list[str]) -> Any:
    for part in path:
        if get_origin(annotation) in (dict, Mapping):
            annotation = get_args(annotation)[1]
        elif isinstance(annotation, type) and part in read_fields(annotation):
            annotation = read_fields(annotation)[part].annotation
        else:
            return Any
    return annotation


def replaced_overrides(overrides: Sequence[str], mappings_merge: bool = True) -> list[str]:
    """The overrides that a later, different one replaces.

    In a single run, two mappings with different keys are merged. In a sweep the later one wins.
    """

    def target(text: str) -> tuple[str, object]:
        key = override_key(text)
        if is_mapping(text) and (mappings_merge or key in GROUPS):
            return key, tuple(parse_override(text).value())
        return key, None

    last = {target(text): text for text in overrides}
    return [text for text in overrides if last[target(text)] != text]


def _keys_set_by(text: str) -> list[str]:
    """The override's key, or with a mapping each key inside it."""
    key = override_key(text)
    inner_keys = parse_override(text).value() if is_mapping(text) else ()
    return [f"{key}.{inner}" for inner in inner_keys] or [key]


def unused_overrides(overrides: Sequence[str], used: Collection[str]) -> list[str]:
    """The overrides that set none of the ``used`` keys, or that a later override replaces."""
    typed = quote_text_values(overrides)
    dropped = replaced_overrides(typed)

    def has_effect(text: str) -> bool:
        if any(f"${{{override_key(text)}" in other for other in typed):
            return True
        return all(".".join(key.split(".")[:2]) in used for key in _keys_set_by(text))

    return [
        without_password(given)
        for given, text in zip(overrides, typed, strict=True)
        if text in dropped or not has_effect(text)
    ]


_EXTRAS = {"submitit_local": "slurm", "submitit_slurm": "slurm"}


def check_selections(overrides: Sequence[str]) -> None:
    """Refuse the overrides that Hydra would accept, and turn into a mix of two plugins."""
    for text in overrides:
        kind, _, key = override_key(text).partition(".")
        if kind in GROUPS and (
            key == NAME or (not key and type(parse_override(text).value()) is list)
        ):
            raise LabError(
                f"{text} selects no plugin; write {kind}=NAME, or sweep {kind}=A,B with -m"
            )


def check_options(overrides: Sequence[str], group_options: Callable[[str], list[str]]) -> None:
    """Refuse an unknown option of a config group."""
    for text in overrides:
        override = parse_override(text)
        group, name = override.key_or_group, str(override.value())
        if is_swept(text) or is_mapping(text) or override.is_delete():
            continue
        if (options := group_options(group)) and name not in options:
            if group in GROUPS:
                discover().get(group, name)  # Raises, and knows which files failed to import.
            if group.startswith("hydra/") and name in _EXTRAS:
                raise LabError(f"{text} is not installed; install the extra: .[{_EXTRAS[name]}]")
            raise unknown(group, text.partition("=")[2], options)


def check_keys(overrides: Sequence[str], config: Config) -> None:
    """Refuse an unknown key. ``config`` is what Hydra composes without these overrides."""
    for text in overrides:
        if not text.startswith("+") and not is_swept(text):
            for key in _keys_set_by(text):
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
            discover().get(parents, node[NAME]).check_keys([part])
            if not valid:
                raise LabError(f"unknown key {key!r}; {parents}={node[NAME]} has no settings")
            raise unknown(f"setting of {parents}={node[NAME]}:", key, valid)
        node = node[part]
