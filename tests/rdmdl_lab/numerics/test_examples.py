import doctest

import pytest

from rdmdl_lab.numerics import codes, entropy, floats, ordering


@pytest.mark.parametrize("module", [codes, entropy, floats, ordering], ids=lambda m: m.__name__)
def test_the_docstrings_examples_print_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
