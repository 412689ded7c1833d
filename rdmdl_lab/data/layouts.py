"""Readers for the file layouts of the public benchmarks."""

import csv
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import Pair
from ..errors import LabError, one_line
from .parsing import Parse, parse_numbers

TUEBINGEN_INDEX = "pairmeta.txt"
ANLSMN_LABELS = "pairs_gt.txt"

ReadColumns = Callable[..., np.ndarray]


def read_columns(file: Path, parse: Parse = parse_numbers, **options: Any) -> np.ndarray:
    """The columns of a file of plain numbers. The options are those of ``numpy.loadtxt``."""
    try:
        return parse(file.read_bytes(), **options).T
    except FileNotFoundError:
        raise LabError(
            f"{file} is missing; put it there, or remove the folder to fetch it anew"
        ) from None
    except OSError as error:
        raise LabError(f"cannot read {file} ({error.strerror}); make it readable") from None
    except ValueError as error:
        raise LabError(f"{file} is damaged; repair or replace it ({one_line(error)})") from None


def read_tuebingen(folder: Path, read: ReadColumns = read_columns) -> Iterator[Pair]:
    """The bivariate pairs of a folder with ``pairmeta.txt`` and ``pairNNNN.txt``."""
    for pair_id, causes, effects, weight in _tuebingen_index(folder):
        if len(causes) == len(effects) == 1:
            # Only the two columns are read: some files have a third that holds NaN.
            cause, effect = read(folder / f"pair{pair_id}.txt", usecols=[*causes, *effects])
            yield Pair(pair_id, cause, effect, 1, weight)


def tuebingen_exclusions(folder: Path) -> dict[str, str]:
    return {
        pair_id: "multivariate"
        for pair_id, causes, effects, _ in _tuebingen_index(folder)
        if not len(causes) == len(effects) == 1
    }


def _tuebingen_index(folder: Path) -> Iterator[tuple[str, range, range, float]]:
    index = folder / TUEBINGEN_INDEX
    for number, line in _lines(index):
        try:
            pair_id, *bounds, weight = line.split()
            first_cause, last_cause, first_effect, last_effect = map(int, bounds)
            causes = range(first_cause - 1, last_cause)
            effects = range(first_effect - 1, last_effect)
            if not (causes and effects) or min(first_cause, first_effect) < 1 or causes == effects:
                raise ValueError
            yield pair_id, causes, effects, float(weight)
        except ValueError:
            raise LabError(
                f"{index}, line {number}: write the id, the first and last cause column, "
                "the first and last effect column, and the weight; columns count from 1"
            ) from None


def read_anlsmn(folder: Path, read: ReadColumns = read_columns) -> Iterator[Pair]:
    """The pairs of a folder with ``pairs_gt.txt`` and ``pair_N.txt``."""
    labels = folder / ANLSMN_LABELS
    for number, label in _lines(labels):
        if label not in ("0", "1"):
            raise LabError(f"{labels}, line {number}: {label!r} is no label; write 0 or 1")
        # The header is skipped unread, because its names give the answer away.
        x, y = read(folder / f"pair_{number}.txt", delimiter=",", skiprows=1, usecols=[1, 2])
        yield Pair(str(number), x, y, 1 if label == "1" else -1)


def read_ce_samples(
    file: Path, parse: Parse = parse_numbers
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The rows of a ``*_pairs.csv``: an id, and two cells of space-separated values."""
    for number, line in _ce_lines(file):
        try:
            pair_id, *cells = _ce_cells(line)
            a, b = (parse(cell.encode(), comments=None).ravel() for cell in cells)
            yield pair_id, a, b
        except ValueError:
            raise LabError(
                f"{file}, line {number}: write SampleID,A,B with space-separated numbers in A and B"
            ) from None


def read_ce(pairs_file: Path, parse: Parse = parse_numbers) -> Iterator[Pair]:
    """The pairs of ``NAME_pairs.csv`` that ``NAME_targets.csv`` gives a direction."""
    targets = _ce_targets(pairs_file)
    for pair_id, a, b in read_ce_samples(pairs_file, parse):
        if pair_id not in targets:
            raise LabError(f"{pair_id} of {pairs_file} has no target; add it to the targets file")
        if targets[pair_id]:
            yield Pair(pair_id, a, b, targets[pair_id])


def ce_exclusions(pairs_file: Path) -> dict[str, str]:
    sampled = {_ce_cells(line)[0] for _, line in _ce_lines(pairs_file)}
    return {
        pair_id: "no samples" if target else "no direction"
        for pair_id, target in _ce_targets(pairs_file).items()
        if not target or pair_id not in sampled
    }


def ce_targets_file(pairs_file: Path) -> Path:
    return pairs_file.with_name(pairs_file.name.removesuffix("pairs.csv") + "targets.csv")


def _ce_targets(pairs_file: Path) -> dict[str, int]:
    file = ce_targets_file(pairs_file)
    targets: dict[str, int] = {}
    for number, line in _ce_lines(file):
        try:
            pair_id, target, *_ = next(csv.reader([line]))
            truth = {1.0: 1, -1.0: -1, 0.0: 0}[float(target)]
        except (ValueError, KeyError):
            raise LabError(
                f"{file}, line {number}: write SampleID,Target with a target of 1, -1 or 0"
            ) from None
        if targets.setdefault(pair_id.strip(), truth) != truth:
            raise LabError(f"{file}, line {number}: {pair_id} has two targets; keep one")
    return targets


def _ce_lines(file: Path) -> list[tuple[int, str]]:
    """The lines below the header, or all of them if the first has an id and a number too."""
    lines = _lines(file)
    return lines if lines and re.match(r'[^,]+,[" ]*[-+.\d]', lines[0][1]) else lines[1:]


def _ce_cells(line: str) -> list[str]:
    # Split by hand: the csv module refuses cells this long.
    return [cell.strip('" ') for cell in line.rsplit(",", 2)]


def _lines(file: Path) -> list[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    try:
        text = file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise LabError(f"cannot read {file} ({error.strerror}); put the file there") from None
    return [(n, line.strip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
