"""Writes a report's folder: the HTML page, and each of its tables and figures as files.

Finished reports are cached, so an unchanged sweep gets a copy without loading matplotlib.
"""

import hashlib
import os
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._support.files import PACKAGE, as_csv, folder_size, write_atomically
from .._support.terminal import count, list_or_count, progress_bars
from ..results.run import RESULTS
from . import best_row, diagnostics, rankings
from .comparison import Comparison
from .gallery import make_gallery
from .labels import shared_changes
from .latex import to_latex
from .published import PUBLISHED_FILE, published_comparison
from .stress import stress_tests
from .table import Cell, ReportTable, Row, Section, to_markdown, truncate

if TYPE_CHECKING:
    from .figures import SectionImages

_PAGE = "index.html"
# Lists the files of a report, so that the next one removes those and none of the user's.
_FILE_LIST = ".contents"
# The code that decides how stored results look.
_CODE = ("report/**/*.*", "results/*.py", "_support/*.py", "settings.py")
# What a run records about its launch, which no report shows.
_NOT_SHOWN = (
    "metrics",
    "reused",
    "config",
    "started",
    "seconds",
    "command",
    "provenance",
    "source_files",
)
_MAX_TABLE_GROUPS = 16
_MAX_CACHE_BYTES = 50_000_000
# In bytes: of one table's file that the page holds a copy of, and of all of them.
_MAX_EMBEDDED, _MAX_TOTAL_EMBEDDED = 300_000, 1_500_000
_UNPERTURBED = "Only the unchanged pairs count here; the perturbed ones are in the stress tests."

# The sections in the order of the page. Those given as a ``Section`` have only figures.
_SECTIONS: list[Section | Callable[[Comparison], Section]] = [
    rankings.leaderboard,
    stress_tests,
    best_row.selection,
    rankings.differences,
    diagnostics.probabilities,
    diagnostics.breakdowns,
    Section(
        "cause_x_conditional",
        "Cause × conditional",
        "Each estimator of L(X) with each estimator of L(Y|X). Blue is above chance, red below.",
    ),
    Section("settings", "Effect of a setting", "Bands and bars are 95% bootstrap intervals."),
    Section(
        "curves",
        "Decision-rate and ROC curves",
        "The accuracy when only the most confident decisions are made, and the ROC curve with "
        "every pair in both orientations.",
    ),
    diagnostics.dominance,
    published_comparison,
    diagnostics.errors,
]


class _PageSection(NamedTuple):
    """What the page shows of a section. ``omitted`` says what it leaves out."""

    section: Section
    images: list[dict[str, str]]
    groups: dict[str | int, list[ReportTable]]
    omitted: str


def write_report(comparison: Comparison, folder: Path, output_dir: Path) -> Path:
    """Write the report to ``folder`` and return the page's path. ``output_dir`` has the cache."""
    cached = output_dir / "cache" / "reports" / _cache_key(comparison)
    with suppress(FileNotFoundError):  # It is not cached, or another launch is evicting it.
        if _PAGE in (names := report_files(cached)):
            _copy_report(cached, names, folder)
            with suppress(OSError):  # The cache may be read-only.
                os.utime(cached)
            return folder / _PAGE
    shutil.rmtree(cached, ignore_errors=True)
    try:
        cached.parent.mkdir(parents=True, exist_ok=True)
        temporary = tempfile.TemporaryDirectory(prefix=".", dir=cached.parent)
    except OSError:  # The project is read-only.
        temporary = tempfile.TemporaryDirectory()
    with temporary as staging:
        draft = Path(staging, "report")
        had_all_data = _build_report(comparison, draft)
        files = [file.relative_to(draft).as_posix() for file in sorted(draft.glob("*/*"))]
        write_atomically(draft / _FILE_LIST, "\n".join([*files, _PAGE]))
        _copy_report(draft, report_files(draft), folder)
        # A gallery without plots is not cached, since the data may be there next time.
        if had_all_data:
            with suppress(OSError):  # The cache is read-only, or another launch is changing it.
                draft.rename(cached)
                _evict_reports(cached.parent)
    return folder / _PAGE


def report_files(folder: Path) -> list[str]:
    """The files of the report in a folder, relative to it. The list's own file comes first."""
    listing = folder / _FILE_LIST
    if not listing.is_file():
        return []
    names = [_FILE_LIST, *listing.read_text(encoding="utf-8").splitlines()]
    return [name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]


def _copy_report(source: Path, names: list[str], folder: Path) -> None:
    for name in reversed(report_files(folder)):
        (folder / name).unlink(missing_ok=True)
    for name in names:
        write_atomically(folder / name, (source / name).read_bytes())


def _evict_reports(cache: Path) -> None:
    """Keep the latest used reports that fit in the cache, and always the very latest."""
    reports = sorted(cache.glob("[!.]*"), key=lambda report: -report.stat().st_mtime_ns)
    total = 0
    for report in reports:
        total += folder_size(report)
        if total > _MAX_CACHE_BYTES and report != reports[0]:
            shutil.rmtree(report, ignore_errors=True)


def _cache_key(comparison: Comparison) -> str:
    runs = comparison.given
    files = [file for pattern in _CODE for file in sorted(PACKAGE.glob(pattern))]
    files = [file for file in files if file.suffix != ".pyc"]
    files += [PUBLISHED_FILE, *(run.folder / name for run in runs for name in RESULTS)]
    infos = [vars(run.info) | dict.fromkeys(_NOT_SHOWN) for run in runs]
    baselines = [matrix.baseline for matrix in comparison.matrices]
    heading = [comparison.title, _notes(comparison), comparison.spec]
    digest = hashlib.sha256(repr([*heading, infos, baselines]).encode())
    # These are the values of today's metric plugins, which the files need not have.
    metrics = [(run.metric_infos, run.metrics) for run in runs]
    digest.update(repr([list(comparison.metrics), metrics, comparison.metric_problems()]).encode())
    for file in files:
        if file.is_file():
            digest.update(file.read_bytes())
    return digest.hexdigest()[:32]


def _notes(comparison: Comparison) -> list[str]:
    """The ``tracking.note`` of each launch that has one."""
    notes = (run.info.config.get("tracking", {}).get("note") for run in comparison.runs)
    return [str(note) for note in dict.fromkeys(notes) if note]


def _build_report(comparison: Comparison, folder: Path) -> bool:
    """Write all files, and return whether the gallery found all its data."""
    from .figures import write_figures  # Loads matplotlib.

    infos = [run.info for run in comparison.runs]
    shared = shared_changes(infos)
    context = f"All runs have {shared}." if shared else ""
    scope = _UNPERTURBED if comparison.perturbed else ""
    sections = []
    with progress_bars() as bars:
        for section in bars.track(_SECTIONS, description="tables"):
            if not isinstance(section, Section):
                section = section(comparison)
            if section.tables:
                caption = context if section.name == "stress" else f"{scope} {context}".strip()
                for suffix, content in export(section, caption, comparison.spec.width).items():
                    write_atomically(folder / "tables" / f"{section.name}.{suffix}", content)
            sections.append(replace(section, records=[]))  # Records can take much memory.
        gallery = make_gallery(comparison, partial(bars.track, description="gallery"))
        images = write_figures(comparison, folder, partial(bars.track, description="figures"))

    entries = [*comparison.entries, *comparison.perturbed]
    page = _render(
        title=comparison.title,
        sizes=[
            count(len({entry.method for entry in entries}), "method"),
            count(len({entry.dataset for entry in entries}), "data set"),
            count(len(infos), "run"),
        ],
        shared=shared,
        notes=_notes(comparison),
        scope=scope,
        embedded=_embed_tables(folder),
        notices=[
            *comparison.warnings,
            *comparison.data_notices(),
            *comparison.interval_warnings(),
            *comparison.metric_problems(),
        ],
        failures=[info for info in infos if info.error is not None],
        parts=[
            _fit_on_page(section, images[section.name])
            for section in sections
            if section.tables or images[section.name].shown
        ],
        gallery=gallery,
        data=_data_table(comparison),
        versions=infos[0].versions,
    )
    write_atomically(folder / _PAGE, page)
    return gallery.has_all_data


def export(section: Section, context: str = "", width: float | None = None) -> dict[str, str]:
    """The contents of a section's files, by suffix. ``context`` is added to each caption."""
    return {
        "csv": as_csv(section.records),
        "md": to_markdown(section, context),
        "tex": to_latex(section, context, width),
    }


def _embed_tables(folder: Path) -> dict[str, str]:
    """The text of the tables' files, for a page that cannot reach them, without the largest."""
    texts, room = {}, _MAX_TOTAL_EMBEDDED
    for size, file in sorted((file.stat().st_size, file) for file in folder.glob("tables/*")):
        if size <= min(room, _MAX_EMBEDDED):
            texts[f"tables/{file.name}"] = file.read_text(encoding="utf-8")
            room -= size
    return texts


def _fit_on_page(section: Section, images: "SectionImages") -> _PageSection:
    if section.name == "errors":  # The gallery shows these pairs instead.
        return _PageSection(replace(section, title="Individual pairs"), [], {}, "")
    groups: dict[str | int, list[ReportTable]] = {}
    for index, table in enumerate(section.tables):
        key = table.group or index
        if key in groups or len(groups) < _MAX_TABLE_GROUPS or section.name == "leaderboard":
            groups.setdefault(key, []).append(table)
    omitted = images.omitted
    shown = sum(map(len, groups.values()))
    if shown < len(section.tables):
        omitted += f" These are {shown} of {len(section.tables):,} tables; the files have all."
    return _PageSection(section, images.shown, groups, omitted.strip())


def _data_table(comparison: Comparison) -> ReportTable:
    rows: list[Row] = []
    for dataset, entries in comparison.by_dataset.items():
        run = entries[0].run
        excluded: dict[str, list[str]] = defaultdict(list)
        for pair_id, reason in run.info.excluded.items():
            excluded[reason].append(pair_id)
        reasons = [f"{why}: {list_or_count(ids, 'pair', 12)}" for why, ids in excluded.items()]
        sources = f"{run.source_count:,}" if run.named_sources else "–"
        sizes = f"{len(run.weights):,}", sources, f"{run.weights.sum():.6g}"
        rows.append([dataset, *map(Cell, sizes), run.data_digest[:12], "; ".join(reasons)])
    header = ["data set", "pairs", "sources", "total weight", "checksum", "pairs left out"]
    return ReportTable("", header, rows)


def _shade_colour(share: float) -> str:
    """Blue above chance and orange below it, more opaque the further from chance."""
    colour = "#0072b2" if share > 0.5 else "#d55e00"
    return f"{colour}{round(190 * abs(share - 0.5)):02x}"


def _render(**values: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(truncate=truncate, shade_colour=_shade_colour, count=count)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html").render(values)
