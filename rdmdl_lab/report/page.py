"""Writes a report's folder: the page, and each of its tables and figures as files."""

import base64
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jinja2

from .._support.drawing import figure_style, light_font, render_figure
from .._support.files import write_atomically
from .._support.terminal import count, progress_bars
from .breakdowns import breakdowns
from .comparison import Comparison
from .curse import winners_curse
from .exports import exports
from .figures import Planned, planned
from .gallery import gallery
from .labels import shared_changes
from .pairwise import dominance, errors
from .probabilities import probabilities
from .provenance import data_table, notices
from .rankings import beside_published, differences, leaderboard
from .table import Section, Table, leading

# For each section: the figures in the folder, and the figures and groups of tables on the page.
_MOST_FILES, _MOST_IMAGES, _MOST_GROUPS = 100, 16, 16

_SETTINGS = Section(
    "settings", "Against a setting", "Bands, where drawn, are 95% bootstrap intervals."
)
_GRIDS = Section(
    "cause_x_conditional",
    "Cause × conditional",
    "Each cause length with each conditional length. Blue is above chance, red below.",
)
_CURVES = Section(
    "curves",
    "Curves",
    "On the left, accuracy when only the most confident decisions are made. On the right, the ROC "
    "curve with every pair in both orientations.",
)
_GALLERY_NOTE = (
    "The true cause runs along the bottom. Beside each method is its margin, the score in favour "
    "of the true direction; a pair that it failed on or left undecided has 0, and is not right."
)
_SECTIONS: list[Section | Callable[[Comparison], Section]] = [
    leaderboard,
    winners_curse,
    differences,
    probabilities,
    breakdowns,
    _GRIDS,
    _SETTINGS,
    _CURVES,
    dominance,
    beside_published,
    errors,
]


class _Part(NamedTuple):
    """What the page shows of a section."""

    section: Section
    images: list[dict[str, str]]
    groups: dict[str | int, list[Table]]
    left_out: str


def write_page(comparison: Comparison, folder: Path) -> bool:
    """Return whether all the data for the gallery was at hand."""
    plans = list(planned(comparison))
    with progress_bars() as bars:
        sections = [
            made if isinstance(made, Section) else _exported(made(comparison), folder / "tables")
            for made in bars.track(_SECTIONS, description="tables")
        ]
        pairs = gallery(comparison, partial(bars.track, description="gallery"))
        to_draw = bars.track(_capped(plans), description="figures")
        images = _write_figures(to_draw, folder / "figures")

    called_for = Counter(plan.section for plan in plans)
    parts = [
        _gallery_part(section, pairs.notes)
        if section.name == "errors"
        else _part(section, images[section.name], called_for[section.name])
        for section in sections
        if section.tables or images[section.name]
    ]
    methods, datasets, runs = zip(*comparison.entries, strict=True)
    page = _template().render(
        title=comparison.title,
        extent=f"{count(len(set(methods)), 'method')} · {count(len(set(datasets)), 'data set')} · "
        f"{count(len(runs), 'run')}",
        shared=shared_changes([run.info for run in runs]),
        notices=notices(comparison),
        failures=[run.info for run in runs if run.failed],
        parts=parts,
        gallery=pairs,
        data=data_table(comparison),
        versions=runs[0].info.versions,
    )
    write_atomically(folder / "index.html", page)
    return pairs.is_whole


def _exported(section: Section, folder: Path) -> Section:
    for suffix, content in exports(section).items() if section.tables else ():
        write_atomically(folder / f"{section.name}.{suffix}", content)
    return replace(section, records=[])


def _capped(plans: list[Planned]) -> list[Planned]:
    by_section: dict[str, list[Planned]] = defaultdict(list)
    for plan in plans:
        by_section[plan.section].append(plan)
    return [plan for own in by_section.values() for plan in own[:_MOST_FILES]]


def _write_figures(plans: Iterable[Planned], folder: Path) -> dict[str, list[dict[str, str]]]:
    """Save every figure, and return what the page needs of them, by section."""
    images: dict[str, list[dict[str, str]]] = defaultdict(list)
    taken: set[str] = set()
    with figure_style(), light_font():
        for section, subject, caption, draw, as_png in plans:
            name = re.sub(r"[^a-z0-9]+", "_", f"{section} {subject}".lower())[:80].strip("_")
            while name in taken:
                name += f"_{len(taken)}"
            taken.add(name)
            figure = draw()
            png = as_png(figure)
            write_atomically(folder / f"{name}.png", png)
            write_atomically(folder / f"{name}.pdf", render_figure(figure, "pdf"))
            if len(images[section]) < _MOST_IMAGES:
                images[section].append(
                    {
                        "file": f"figures/{name}.pdf",
                        "caption": caption,
                        "png": base64.b64encode(png).decode(),
                        "width": f"{100 * figure.get_figwidth():.0f}",
                    }
                )
    return images


def _part(section: Section, images: list[dict[str, str]], figures: int) -> _Part:
    groups: dict[str | int, list[Table]] = {}
    for index, table in enumerate(section.tables):
        key = table.group or index
        if key in groups or len(groups) < _MOST_GROUPS or section.name == "leaderboard":
            groups.setdefault(key, []).append(table)
    notes = []
    if len(images) < figures:
        in_folder = "them all" if figures <= _MOST_FILES else f"the first {_MOST_FILES}"
        notes.append(f"These are {len(images)} of {figures:,} figures; figures/ has {in_folder}.")
    if (shown := sum(map(len, groups.values()))) < len(section.tables):
        notes.append(f"These are {shown} of {len(section.tables):,} tables; the files have all.")
    return _Part(section, images, groups, " ".join(notes))


def _gallery_part(errors: Section, notes: list[str]) -> _Part:
    """On the page, the gallery stands in for the lists of wrong pairs."""
    note = " ".join([_GALLERY_NOTE, *notes, "Every wrong pair is listed in"])
    return _Part(replace(errors, title="Pairs to look at", note=note), [], {}, "")


def _shade(share: float) -> str:
    """Blue above chance and orange below it, the deeper the further."""
    return f"{'#0072b2' if share > 0.5 else '#d55e00'}{round(190 * abs(share - 0.5)):02x}"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(leading=leading, shade=_shade, count=count)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html")
