import sys

import numpy as np

from rdmdl_lab import memo


class JobProgress:
    def length(self, x):
        return float(x.sum())


def test_a_redefined_class_gets_its_own_lengths_after_forgetting(monkeypatch):
    x = np.arange(4.0)
    with memo.sharing():
        assert memo.remembered(JobProgress().length, x) == 6

        def length(self, x):
            return -1.0

        redefined = type("Tally", (), {"length": length, "__module__": __name__})
        monkeypatch.setattr(sys.modules[__name__], "Tally", redefined)
        assert memo.remembered(redefined().length, x) == 6
        memo.forget()
        assert memo.remembered(redefined().length, x) == -1
    memo.forget()


def test_processes_take_over_each_others_lengths(tmp_path, monkeypatch):
    x, memo_of_another_process = np.arange(4.0), memo.forget
    with memo.sharing():
        with memo.pooled(tmp_path):
            assert memo.remembered(JobProgress().length, x) == 6
        memo_of_another_process()
        (tmp_path / "damaged.memo").write_text("no pickle")

        def length(self, x):
            return -1.0

        monkeypatch.setattr(JobProgress, "length", length)
        with memo.pooled(tmp_path):
            assert [memo.remembered(JobProgress().length, v) for v in (x, x + 1)] == [6, -1]
    memo.forget()
