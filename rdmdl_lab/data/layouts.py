"""Readers for the file layouts of the public benchmarks: Tübingen, AN/LS/MN-U and CE."""

import csv
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import Pair
from ..errors import LabError, one_line

TUEBINGEN_INDEX = "pairmeta.txt"
ANLSMN_LABELS = "pairs_gt.txt"

Parse = Callable[..., np.ndarray]
ReadColumns = Callable[..., np.ndarray]


def parse_numbers(text: bytes, **options: Any) -> np.ndarray:
    """Parse rows of plain numbers.

    Parameters
    ----------
    text
        The rows, in UTF-8.
    **options
        Passed to `numpy.loadtxt`.

    Returns
    -------
    numpy.ndarray
        An array of shape (rows, columns).
    """
    with warnings.catch_warnings(action="ignore"):  # An empty pair fails later, when it is scored.
        return np.loadtxt(text.decode("utf-8-sig").splitlines(), ndmin=2, **options)


def parsed_once(name: str) -> AbstractContextManager[Parse]:
    """Provide `parse_numbers` in a ``with`` block, for plugins written when it had a cache.

    Parameters
    ----------
    name
        Ignored.

    Returns
    -------
    context manager
        It yields `parse_numbers`.
    """
    return nullcontext(parse_numbers)


def read_columns(file: Path, parse: Parse = parse_numbers, **options: Any) -> np.ndarray:
    """Read a file of plain numbers.

    Parameters
    ----------
    file
        The file to read.
    parse
        Turns the file's bytes into rows.
    **options
        Passed to ``parse``, such as ``usecols=[0, 1]``.

    Returns
    -------
    numpy.ndarray
        An array of shape (columns, rows).
    """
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
    """Read the bivariate pairs of a folder in the Tübingen layout.

    Parameters
    ----------
    folder
        Holds ``pairmeta.txt``, and a ``pairNNNN.txt`` for each pair.
    read
        Reads one file, as `read_columns` does.

    Yields
    ------
    Pair
        Each pair with its weight, and with its cause first.
    """
    for pair_id, causes, effects, weight in _read_tuebingen_index(folder):
        if len(causes) == len(effects) == 1:
            # Only the two columns are read: some files have a third that holds NaN.
            cause, effect = read(folder / f"pair{pair_id}.txt", usecols=[*causes, *effects])
            yield Pair(pair_id, cause, effect, 1, weight)


def tuebingen_exclusions(folder: Path) -> dict[str, str]:
    """List the pairs that `read_tuebingen` leaves out.

    Parameters
    ----------
    folder
        Holds ``pairmeta.txt``.

    Returns
    -------
    dict
        The reason by pair id.
    """
    return {
        pair_id: "multivariate"
        for pair_id, causes, effects, _ in _read_tuebingen_index(folder)
        if not len(causes) == len(effects) == 1
    }


def _read_tuebingen_index(folder: Path) -> Iterator[tuple[str, range, range, float]]:
    """Yield each pair's id, its cause columns, its effect columns and its weight."""
    index = folder / TUEBINGEN_INDEX
    for number, line in _read_lines(index):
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
    """Read the pairs of a folder in the layout of the AN, LS and MN-U benchmarks.

    Parameters
    ----------
    folder
        Holds ``pairs_gt.txt``, and a ``pair_N.txt`` for line N of it.
    read
        Reads one file, as `read_columns` does.

    Yields
    ------
    Pair
        Each pair, with its columns in the file's order.
    """
    labels = folder / ANLSMN_LABELS
    for number, label in _read_lines(labels):
        if label not in ("0", "1"):
            raise LabError(f"{labels}, line {number}: {label!r} is no label; write 0 or 1")
        # The header is skipped unread, because its names give the answer away.
        x, y = read(folder / f"pair_{number}.txt", delimiter=",", skiprows=1, usecols=[1, 2])
        yield Pair(str(number), x, y, 1 if label == "1" else -1)


def read_ce_samples(
    file: Path, parse: Parse = parse_numbers
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Read the samples of a ``NAME_pairs.csv`` in the CE layout, without their directions.

    Parameters
    ----------
    file
        Each row has an id and two cells of space-separated numbers.
    parse
        Turns a cell's bytes into numbers.

    Yields
    ------
    tuple
        The id, and the values of A and of B.
    """
    for number, line in _read_ce_rows(file):
        try:
            pair_id, *cells = _split_ce_row(line)
            a, b = (parse(cell.encode(), comments=None).ravel() for cell in cells)
            yield pair_id, a, b
        except ValueError:
            raise LabError(
                f"{file}, line {number}: write SampleID,A,B with space-separated numbers in A and B"
            ) from None


def read_ce(pairs_file: Path, parse: Parse = parse_numbers) -> Iterator[Pair]:
    """Read the pairs of a data set in the CE layout.

    Parameters
    ----------
    pairs_file
        A ``NAME_pairs.csv``, with ``NAME_targets.csv`` beside it.
    parse
        Turns a cell's bytes into numbers.

    Yields
    ------
    Pair
        Each pair whose target is 1 or -1.
    """
    targets = _read_ce_targets(pairs_file)
    for pair_id, a, b in read_ce_samples(pairs_file, parse):
        if pair_id not in targets:
            raise LabError(f"{pair_id} of {pairs_file} has no target; add it to the targets file")
        if targets[pair_id] != 0:
            yield Pair(pair_id, a, b, targets[pair_id])


def ce_exclusions(pairs_file: Path) -> dict[str, str]:
    """List the pairs that `read_ce` leaves out.

    Parameters
    ----------
    pairs_file
        A ``NAME_pairs.csv``, with ``NAME_targets.csv`` beside it.

    Returns
    -------
    dict
        The reason by pair id.
    """
    sampled = {_split_ce_row(line)[0] for _, line in _read_ce_rows(pairs_file)}
    return {
        pair_id: "no samples" if target else "no direction"
        for pair_id, target in _read_ce_targets(pairs_file).items()
        if target == 0 or pair_id not in sampled
    }


def ce_targets_file(pairs_file: Path) -> Path:
    """Name the file with the directions of a data set in the CE layout.

    Parameters
    ----------
    pairs_file
        A ``NAME_pairs.csv``.

    Returns
    -------
    pathlib.Path
        ``NAME_targets.csv`` in the same folder.
    """
    return pairs_file.with_name(pairs_file.name.removesuffix("pairs.csv") + "targets.csv")


def _read_ce_targets(pairs_file: Path) -> dict[str, int]:
    file = ce_targets_file(pairs_file)
    targets: dict[str, int] = {}
    for number, line in _read_ce_rows(file):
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


def _read_ce_rows(file: Path) -> list[tuple[int, str]]:
    """Return the numbered lines of a CE file, without its header if it has one."""
    lines = _read_lines(file)
    starts_with_data = lines and re.match(r'[^,]+,[" ]*[-+.\d]', lines[0][1])
    return lines if starts_with_data else lines[1:]


def _split_ce_row(line: str) -> list[str]:
    # Split by hand: the csv module refuses cells this long.
    return [cell.strip('" ') for cell in line.rsplit(",", 2)]


def _read_lines(file: Path) -> list[tuple[int, str]]:
    """Return the lines that are not blank, with their numbers."""
    try:
        text = file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise LabError(f"cannot read {file} ({error.strerror}); put the file there") from None
    return [(n, line.strip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
