"""Writes a report's folder: the page, and each of its tables and figures as files."""

import base64
import re
from collections import defaultdict
from pathlib import Path

import jinja2

from .._support.drawing import house_style, rendered
from .._support.files import write_atomically
from .._support.wording import count
from .comparison import Comparison
from .exports import exports
from .figures import figures
from .labels import shared_changes
from .pairwise import dominance, errors
from .rankings import beside_published, differences, leaderboard
from .table import Cell, Section, Table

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


def write_page(comparison: Comparison, folder: Path) -> None:
    sections = [leaderboard(comparison), differences(comparison), _GRIDS, _SETTINGS, _CURVES]
    sections += [dominance(comparison), beside_published(comparison), errors(comparison)]
    for section in sections:
        for suffix, content in exports(section).items() if section.tables else ():
            write_atomically(folder / "tables" / f"{section.name}.{suffix}", content)
    images = _write_figures(comparison, folder / "figures")

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    methods, datasets, runs = zip(*comparison.entries, strict=True)
    page = environment.from_string(template).render(
        title=comparison.title,
        extent=f"{count(len(set(methods)), 'method')} · {count(len(set(datasets)), 'data set')} · "
        f"{count(len(runs), 'run')}",
        shared=shared_changes([run.info for run in runs]),
        failures=[run.info for run in runs if run.failed],
        sections=[section for section in sections if section.tables or images[section.name]],
        images=images,
        data=_data_table(comparison),
        versions=runs[0].info.versions,
    )
    write_atomically(folder / "index.html", page)


def _write_figures(comparison: Comparison, folder: Path) -> dict[str, list[dict[str, str]]]:
    """Save every figure, and return what the page needs of them, by section."""
    images: dict[str, list[dict[str, str]]] = defaultdict(list)
    taken: set[str] = set()
    with house_style():
        for section, subject, caption, figure in figures(comparison):
            name = re.sub(r"[^a-z0-9]+", "_", f"{section} {subject}".lower())[:80].strip("_")
            name += f"_{len(taken)}" * (name in taken)
            taken.add(name)
            png = rendered(figure, "png")
            write_atomically(folder / f"{name}.png", png)
            write_atomically(folder / f"{name}.pdf", rendered(figure, "pdf"))
            images[section].append(
                {
                    "file": f"figures/{name}.pdf",
                    "caption": caption,
                    "png": base64.b64encode(png).decode(),
                    "width": f"{100 * figure.get_figwidth():.0f}",
                }
            )
    return images


def _data_table(comparison: Comparison) -> Table:
    rows: list[list[Cell | str]] = []
    for dataset, run in {entry.dataset: entry.run for entry in comparison.finished}.items():
        reasons: dict[str, list[str]] = defaultdict(list)
        for pair_id, reason in run.info.excluded.items():
            reasons[reason].append(pair_id)
        left_out = [
            f"{reason}: {', '.join(ids) if len(ids) <= 12 else count(len(ids), 'pair')}"
            for reason, ids in reasons.items()
        ]
        sizes = [Cell(f"{len(run.rows):,}"), Cell(f"{run.weights.sum():.6g}")]
        rows.append([dataset, *sizes, run.info.data_digest[:12], "; ".join(left_out)])
    return Table("", ["data set", "pairs", "weight", "digest", "left out"], rows)
