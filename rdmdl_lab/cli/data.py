"""``rdmdl-lab data [NAME ...]``: list the data sets, or fetch some."""

from typing import Any

from rich import box
from rich.table import Table

from .._support.terminal import output
from ..catalog.build import build_from_spec
from ..catalog.discovery import discover
from ..data.storage import data_dir, download_dir
from ..errors import LabError
from ..settings import REQUIRED
from .arguments import Parser


def run(arguments: list[str]) -> int:
    parser = Parser("data", "List the data sets and whether they are present, or fetch some.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="data sets to fetch")
    names = parser.parse_args(arguments).names
    if names == ["fetch"]:
        parser.error("name the data sets to fetch")
    if names and names[0] in ("list", "fetch"):
        names = names[1:]
    if not names:
        _print_table()
        return 0
    for name in names:
        discover().get("dataset", name)  # Refuses an unknown name before any download starts.
    for name in names:
        dataset = _build_dataset(name)
        if hasattr(dataset, "fetch"):
            print(f"{name} is in {dataset.fetch()}")
        else:
            print(f"{name} has nothing to fetch")
    return 0


def _build_dataset(name: str) -> Any:
    return build_from_spec("dataset", name, seed=0).instance


def _status(name: str) -> str:
    settings = discover().get("dataset", name).settings
    if needed := [f"dataset.{key}" for key, s in settings.items() if s.default == REQUIRED]:
        return f"needs {', '.join(needed)}"
    try:
        dataset = _build_dataset(name)
        if not hasattr(dataset, "present"):
            return "ready"
        return "present" if dataset.present() else "missing"
    except LabError as error:
        return str(error)


def _print_table() -> None:
    registry = discover()
    table = Table("data set", "status", "summary", box=box.SIMPLE_HEAD)
    for name in registry.names("dataset"):
        table.add_row(name, _status(name), registry.get("dataset", name).summary)
    output().print(table)
    print(f"Data folder: {data_dir()} (set RDMDL_DATA_DIR for another)")
    if download_dir() != data_dir():
        print(f"Downloads:   {download_dir()}, because the data folder is read only")
    print("Fetch one:   rdmdl-lab data NAME")
