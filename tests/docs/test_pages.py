"""The manual's commands run and print what it shows, and the files that it names exist."""

import re
import shlex
import sys
from types import ModuleType

import numpy as np
import pytest

from rdmdl_lab.catalog.discovery import refresh
from rdmdl_lab.registry import REGISTRY

from support import FROM_PACKAGE_INDEX, ROOT, SYNTHETIC, cubic, dataset_of, skip_without

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*/*.md"))]

# These install or test the project, which is what .ci/run does.
SET_UP = ("make", "pip", "python3", ".")
MAKE_RUN = re.search(r"rdmdl-lab -m (.*\\\n)*.*", (ROOT / "Makefile").read_text())[0]
# For a command whose output the page does not show, an override that leaves fewer jobs.
SMALLER = [
    ("=paper", "dataset=tuebingen"),
    ("=sensitivity", "distortion.divisor=12"),
    ("seed=0,1,2", "seed=0"),
    ("=cause_x_conditional", "cause=gaussian"),
    ("=sample_size", "dataset.size=30"),
    ("=sample_size", "dataset.count=2"),
]
LAUNCH_ID = re.compile(r"(?<=outputs/runs/)[\w.-]+|(?<=outputs/sweeps/)[\w.-]+")


def page_id(page):
    return str(page.relative_to(ROOT))


def blocks_in(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def has_code(page):
    return any(language in ("sh", "python") for language, _ in blocks_in(page))


def cheaper(arguments, shown):
    """The command's arguments, with less work. MLflow and reports have tests of their own."""
    command = " ".join(arguments)
    if arguments[0] == "ui":
        return [*arguments, "--help"]
    if arguments[0].isalpha():
        return arguments
    if "submitit_slurm" in command:
        return [*(word for word in arguments if word != "-m"), "--cfg", "hydra"]
    extra = []
    if "Report:" not in shown:
        extra.append("report.enabled=false")
    if "MLflow:" not in shown:
        extra.append("tracking.enabled=false")
    if not shown:
        extra += [word for key, word in SMALLER if key in command]
        if "filter.max_pairs" not in command:
            extra.append("filter.max_pairs=2")
    return [*arguments, *extra]


def with_loose_intervals(line):
    """The pattern of a table's line, in which an interval on generated pairs may move by 2 points.

    The bootstrap is seeded by a hash of the data. Generated values differ in their last bits with
    the processor's vector instructions, so each kind of processor draws other resamples.
    """

    def nearby(end):
        return f"(?:{'|'.join(str(int(end[0]) + step) for step in range(-2, 3))})"

    return re.sub(r"\d+(?=–)|(?<=–)\d+", nearby, line) if line.startswith("generated") else line


def is_shown_in(shown, printed):
    """Whether the output holds the text. Spacing and launch ids may differ, and ... skips lines."""

    def normalized(text):
        return " ".join(LAUNCH_ID.sub("ID", text).split())

    def pattern(piece):
        lines = [re.escape(normalized(line)) for line in piece.splitlines() if line.strip()]
        return " ".join(map(with_loose_intervals, lines))

    pieces = re.split(r"^ *\.\.\.$", shown, flags=re.MULTILINE)
    return re.search(".*".join(pattern(piece) for piece in pieces), normalized(printed))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The reader's folder, with a table and a one-pair stand-in for each download."""
    x, y = cubic(60)
    np.savetxt(
        tmp_path / "table.csv", np.c_[x, y], delimiter=",", header="dose,effect", comments=""
    )
    for name in ("tuebingen", *SYNTHETIC):
        stand_in = tmp_path / "data" / name
        stand_in.mkdir(parents=True)
        np.savetxt(stand_in / "pair0001.txt", np.c_[x, y])
        np.savetxt(stand_in / "pair_1.txt", np.c_[x, x, y], delimiter=",", header="names")
        (stand_in / "pairmeta.txt").write_text("0001 1 1 2 2 1")
        (stand_in / "pairs_gt.txt").write_text("1")
    monkeypatch.setenv("COLUMNS", "100")
    yield tmp_path
    REGISTRY.keep(lambda plugin: not plugin.is_interactive)


@pytest.fixture
def shell(cli, capsys, monkeypatch):
    """Runs a block of commands in this process, which is quicker, and returns their output."""

    def run(code, shown):
        printed = ""
        code = code.replace("make run", MAKE_RUN)
        for line in code.replace("\\\n", " ").splitlines():
            status = 1 if line.endswith("# fails") else 0
            program, *arguments = shlex.split(line, comments=True)
            if program == "export":
                monkeypatch.setenv(*arguments[0].split("=", 1))
            elif program not in SET_UP:
                assert program == "rdmdl-lab"
                refresh()  # A new process would import the plugins as they are now.
                try:
                    output = cli(*cheaper(arguments, shown), status=status)
                except SystemExit as stop:
                    assert stop.code == 0
                    output = capsys.readouterr()
                printed += output.err + output.out
        return printed

    return run


@pytest.mark.slow
@pytest.mark.conformance_checks
@pytest.mark.parametrize("page", [page for page in PAGES if has_code(page)], ids=page_id)
def test_the_code_runs_and_prints_what_is_shown(page, folder, shell, capsys, monkeypatch):
    blocks = blocks_in(page)
    commands = " ".join(code for language, code in blocks if language in ("sh", "python"))
    for name in FROM_PACKAGE_INDEX:
        if name in commands.replace("experiment=stress", "tuebingen99"):
            skip_without(name)
            (folder / "data" / name).symlink_to(dataset_of(name).folder())
    monkeypatch.setenv("RDMDL_DATA_DIR", str(folder / "data"))
    notebook, printed = ModuleType("notebook_cells"), ""
    monkeypatch.setitem(sys.modules, notebook.__name__, notebook)

    outputs = [code if language == "text" else "" for language, code in blocks[1:]] + [""]
    for (language, code), shown in zip(blocks, outputs, strict=True):
        if file := re.match(r"# (\S+\.(?:py|yaml))\n", code):
            (folder / file[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / file[1]).write_text(code[file.end() :])
        elif language == "diff":
            name, old, new = re.fullmatch(r"--- (.+)\n-(.+)\n\+(.+)\n", code).groups()
            assert old in (folder / name).read_text()
            (folder / name).write_text((folder / name).read_text().replace(old, new))
        elif language == "python":
            exec(code, vars(notebook))
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = shell(code, shown)
        elif language == "text":
            assert is_shown_in(code, printed), f"shown:\n{code}\nprinted:\n{printed}"


def test_output_must_match_in_order():
    assert is_shown_in("a  1\n...\nc 3\n", "a 1\nb 2\nc 3\n")
    assert not is_shown_in("a 1\nc 3\n", "a 1\nb 2\nc 3\n")
    assert not is_shown_in("c 3\n...\na 1\n", "a 1\nb 2\nc 3\n")


def test_only_intervals_on_generated_pairs_may_differ():
    assert is_shown_in("generated 51.8 40–64", "generated 51.8 41–63")
    assert not is_shown_in("generated 51.8 40–64", "generated 51.8 40–67")
    assert not is_shown_in("generated 51.8 40–64", "generated 51.9 40–64")
    assert not is_shown_in("tuebingen99 79.4 66–90", "tuebingen99 79.4 66–91")


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_the_source_files_that_a_page_names_exist(page):
    folders = {path.name for base in (ROOT, ROOT / "rdmdl_lab") for path in base.glob("*/")}
    for name in re.findall(r"`([a-z_]+/[a-z_/]+\.(?:py|yaml|txt))`", page.read_text()):
        if name.partition("/")[0] in folders - {"outputs"}:
            assert (ROOT / name).exists() or (ROOT / "rdmdl_lab" / name).exists(), name


def test_the_pages_that_the_code_names_exist():
    files = [ROOT / "outputs/README.md", *ROOT.glob("conf/**/*.yaml")]
    files += [file for top in ("rdmdl_lab", "plugins") for file in ROOT.glob(f"{top}/**/*.py")]
    named = {page for file in files for page in re.findall(r"docs/\S+\.md", file.read_text())}
    assert [page for page in named if not (ROOT / page).exists()] == []
