import numpy as np
import pytest

from rdmdl_lab import memo

CALLS = []


def total(*arrays):
    CALLS.append(arrays)
    return [float(array.sum()) for array in arrays]


@pytest.fixture(autouse=True)
def empty():
    CALLS.clear()
    yield
    memo.forget()


def test_a_result_is_shared_within_its_scope_until_it_is_forgotten():
    x = np.arange(4.0)
    for scope, calls in (("a", 1), ("a", 1), ("b", 2)):
        with memo.sharing(scope):
            assert memo.remembered(total, x) == [6] and len(CALLS) == calls
    memo.remembered(total, x)
    memo.forget()
    with memo.sharing("a"):
        memo.remembered(total, x)
    assert len(CALLS) == 4


def test_the_same_numbers_split_in_another_place_are_another_input():
    x = np.arange(4.0)
    with memo.sharing():
        assert memo.remembered(total, x[:1], x[1:]) == [0, 6]
        assert memo.remembered(total, x[:3], x[3:]) == [3, 3]
