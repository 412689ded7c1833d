"""The command ``rdmdl-lab plugins validate``, which compares an estimator with known values."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rich import box
from rich.table import Table

from .._support.files import write_atomically
from .._support.terminal import notice, output, short_path
from ..catalog.build import BuiltPlugin, build_plugin
from ..errors import LabError
from ..execution.options import parse_options
from ..hydra_app.config import resolve
from ..hydra_app.overrides import unused_overrides
from ..registry import Plugin
from ..validation.estimates import SIZES, Estimate, Validation, validate
from ..validation.sources import QUANTITIES

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_MAX_ROWS = 10**7


def validate_plugin(
    plugin: Plugin, overrides: list[str], sizes: str | None, quantity: str | None, plot: Path | None
) -> int:
    """Print the estimates beside the truth. Returns 1 for a likely mistake or a failed call."""
    label = f"{plugin.kind}={plugin.name}"
    if plugin.kind not in ("cause", "conditional"):
        raise LabError(f"{label} is not a cause or a conditional; use plugins check for it")
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise LabError(f"--plot takes a file that ends in {', '.join(_PLOT_SUFFIXES)}, not {plot}")
    rows = _parse_sizes(sizes) if sizes is not None else SIZES
    config = resolve([*overrides, label])
    built, scaling = build_plugin(config, plugin.kind), build_plugin(config, "scaling")
    if unused := unused_overrides(overrides, {"seed", *built.settings, *scaling.settings}):
        notice(f"No effect here: {' '.join(unused)}")

    distortion = next((p.guarded for p in built.parts if p.plugin.kind == "distortion"), None)
    quantities = [quantity] if quantity else _declared_quantities(built, distortion is not None)
    if not quantities:
        print(f"{label} declares that it estimates no known quantity; --quantity chooses one")
        return 0
    validations = []
    for name in quantities:
        validation = validate(
            plugin.kind,
            built.guarded,
            name,
            sizes=rows,
            scaling=scaling.guarded,
            distortion=distortion,
            seed=parse_options(config).seed,
        )
        _print_validation(validation, label, scaling.plugin.name)
        validations.append(validation)
    if plot:
        from ..validation.plot import draw_convergence

        write_atomically(plot, draw_convergence(validations, label, plot.suffix.lower()[1:]))
        print(f"Plot: {short_path(plot)}")
    return 0 if all(validation.passed for validation in validations) else 1


def _parse_sizes(text: str) -> list[int]:
    try:
        sizes = [float(word) for word in text.split(",")]
    except ValueError:
        sizes = []
    if not sizes or not all(size.is_integer() and size <= _MAX_ROWS for size in sizes):
        raise LabError(f"--sizes takes numbers of rows up to {_MAX_ROWS:,}, such as 100,1000,1e4")
    return [int(size) for size in sizes]


def _declared_quantities(built: BuiltPlugin, has_distortion: bool) -> Sequence[str]:
    """The quantities in the plugin's ``estimates``, or the likeliest if it declares nothing."""
    if not hasattr(built.instance, "estimates"):
        guess = "rate_distortion" if has_distortion else "entropy"
        notice(
            f'The class declares no quantity, so estimates = "{guess}" is assumed. '
            f"The others are {', '.join(name for name in QUANTITIES if name != guess)}."
        )
        return [guess]
    declared = built.instance.estimates
    if declared is None:
        return []
    return list(map(str, declared)) if isinstance(declared, list | tuple) else [str(declared)]


def _print_validation(validation: Validation, label: str, scaling: str) -> None:
    heading = f"{label} against the {QUANTITIES[validation.quantity]}"
    if validation.quantity != "dimension":
        heading += f", in bits per row after scaling={scaling}"
    table = Table("distribution", box=box.SIMPLE_HEAD)
    for header in ("rows", "estimate", "truth", "excess"):
        table.add_column(header, justify="right")
    previous = None
    for estimate in validation.estimates:
        cells = [f"{estimate.value:z.3f}", f"{estimate.truth:z.3f}", f"{estimate.excess:+z.3f}"]
        source = "" if estimate.source == previous else estimate.source
        table.add_row(source, f"{estimate.rows:,}", *(["failed"] if estimate.error else cells))
        previous = estimate.source
    print(heading, flush=True)
    output().print(table)
    print(*_conclusions(validation), sep="\n", end="\n\n")


def _conclusions(validation: Validation) -> Iterator[str]:
    for error in dict.fromkeys(e.error for e in validation.estimates if e.error):
        yield f"Failed: {error}"
    if validation.mistake:
        yield f"Likely mistake: {validation.mistake}."
        return
    rows = max(estimate.rows for estimate in validation.estimates)
    final = [e for e in validation.estimates if e.rows == rows and not e.error]
    is_length = validation.quantity != "dimension"
    if close := [e.source for e in final if abs(e.excess) <= e.tolerance]:
        yield f"Within {final[0].tolerance:.2f} of the truth at {rows:,} rows: {'; '.join(close)}."
    if above := [e for e in final if e.excess > e.tolerance]:
        yield f"Above the truth at {rows:,} rows: {_list_excess(above)}."
        if is_length:
            yield "  An excess is normal where a model does not fit, or only approximates."
    if below := [e for e in final if e.excess < -e.tolerance]:
        yield f"Below the truth at {rows:,} rows: {_list_excess(below)}."
        if is_length:
            yield "  No code is that short: the estimate is biased, overfits, or omits a term."
    if validation.quantity == "rate_distortion":
        yield "For the uniform, the truth is Shannon's lower bound, which is tight as D shrinks."


def _list_excess(estimates: list[Estimate]) -> str:
    return "; ".join(f"{estimate.source} {estimate.excess:+.2f}" for estimate in estimates)
