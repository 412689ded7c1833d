"""The style that all figures share, and saving them, without pyplot or its global state."""

import io
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#8C8C8C")
FAINT = "#B8B8B8"

_DPI = 150
_FONT = "DejaVuSans.ttf"
_COMMON_LETTERS = "".join(map(chr, range(32, 127))) + "−…†‡§"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,
    # A $ in a user's label is a dollar sign.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def figure_style() -> Iterator[None]:
    """Apply the lab's style. Draw and save figures within this block."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def light_font() -> Iterator[None]:
    """Take common letters from a trimmed copy of the default font, within this block.

    Each PDF embeds a subset of its font. Cutting it from the trimmed copy saves about 0.13 s
    a figure.
    """
    from fontTools import subset

    whole = font_manager.findfont(font_manager.FontProperties())
    if Path(whole).name != _FONT:
        yield
        return
    options = subset.Options(notdef_outline=True, name_IDs=["*"])
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "MATH", "FFTM", "kern"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        file = Path(folder, _FONT)
        with subset.load_font(str(whole), options) as font:
            trimmer = subset.Subsetter(options)
            trimmer.populate(text=_COMMON_LETTERS)
            trimmer.subset(font)
            font.save(file)
        # Matplotlib remembers where it found a family, so each copy has a name of its own.
        entry = font_manager.FontEntry(str(file), name=file.parent.name, size="scalable")
        font_manager.fontManager.ttflist.append(entry)
        try:
            families = [entry.name, *matplotlib.rcParams["font.family"]]
            with matplotlib.rc_context({"font.family": families}):
                yield
        finally:
            font_manager.fontManager.ttflist.remove(entry)


def render_figure(figure: Figure, suffix: str) -> bytes:
    """The content of the figure's file, without a date so that it is reproducible."""
    content = io.BytesIO()
    options: dict[str, Any] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "svg": {"metadata": {"Date": None}},
        "png": {"pil_kwargs": {"compress_level": 2}},  # Twice as fast as the default.
    }
    figure.savefig(content, format=suffix, dpi=_DPI, **options.get(suffix, {}))
    return content.getvalue()


def shorten_label(label: str, most: int = 60) -> str:
    """Cut the middle out of a label that is longer than ``most`` characters."""
    return label if len(label) <= most else f"{label[: most // 2]}…{label[-(most // 2 - 1) :]}"
