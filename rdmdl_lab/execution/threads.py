"""One BLAS thread while scoring, so that a notebook gets the command line's last digits."""

import os
from contextlib import AbstractContextManager, nullcontext

from .._support.environment import ONE_THREAD


def one_thread() -> AbstractContextManager[object]:
    if ONE_THREAD.items() <= os.environ.items():
        return nullcontext()
    import scipy.linalg  # noqa: F401  Its own BLAS must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
