import pytest

from rdmdl_lab import sweep

from plugin_folders import COUNT_CALLS
from support import SMALL, UNTRACKED, calls

QUICK = (*SMALL, *UNTRACKED)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "options"),
    [
        ("raise MemoryError", ()),
        ("raise RuntimeError from OSError(28, 'No space left on device')", ()),
        ("os.kill(os.getpid(), signal.SIGKILL)", ("time_limit=60",)),
    ],
)
def test_a_transient_error_is_tried_again(plugins, tmp_path, capsys, fault, options):
    plugins.method("unlucky", COUNT_CALLS + f"if n == 2: {fault}\nreturn 1.0")
    assert list(sweep("method=unlucky", *options, *QUICK).metrics["failed"]) == [1]
    assert "launching again retries" in capsys.readouterr().err
    assert list(sweep("method=unlucky", *options, *QUICK).scores["score"]) == [1.0] * 6
    assert calls() == 6 + 2  # One pair was repeated, and one checked.


@pytest.mark.slow
@pytest.mark.parametrize("bug", ["x[len(x)]", "sys.exit(3)", "__import__('json').loads('{')"])
def test_a_bug_is_located_and_its_traceback_kept(plugins, cli, tmp_path, monkeypatch, bug):
    plugins.method("slip", f"return {bug} if int(x[0] * 1e6) % 2 else 1.0")
    first = cli("method=slip", "hydra.run.dir=first", *QUICK).err
    assert "slip.py, line 10" in first and "Traceback (most" not in first
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    again = cli("method=slip", "hydra.run.dir=again", *QUICK)
    assert "1 reused" in again.out and "Traceback (most" in again.err
    for folder in ("first", "again"):
        assert 'slip.py", line 10, in score' in (tmp_path / folder / "traceback.txt").read_text()


def test_plugins_check_locates_a_bug(plugins, cli, monkeypatch):
    plugins.method("slip", "return x[len(x)]")
    plain = cli("plugins", "check", "slip", status=1)
    assert "slip.py, line 10" in plain.out and not plain.err
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    assert 'slip.py", line 10, in score' in cli("plugins", "check", "slip", status=1).err


def test_a_bug_in_a_data_set_or_at_import_is_located(plugins, cli, refusal, tmp_path):
    (plugins.path / "empty.py").write_text(
        "import rdmdl_lab\n@rdmdl_lab.register('dataset', 'empty')\nclass Empty:\n"
        "    def pairs(self): return 1 / 0"
    )
    assert "empty.py, line 4" in cli("dataset=empty", "hydra.run.dir=r", *UNTRACKED, status=1).err
    assert "ZeroDivisionError" in (tmp_path / "r" / "traceback.txt").read_text()
    plugins.method("early", "return 1.0", before="1 / 0")
    assert "early.py, line 4" in refusal("method=early", *UNTRACKED)


def test_a_detail_named_as_a_column_is_kept_beside_it(plugins):
    plugins.method("wordy", "return Detailed(1.0, n=-1, weight=-2)")
    row = sweep("method=wordy", *QUICK).scores.iloc[0]
    assert (row["n"], row["detail_n"], row["detail_weight"]) == (60, -1, -2)
