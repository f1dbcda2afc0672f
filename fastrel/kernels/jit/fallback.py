"""The guard on each use of a private part of Numba.

The cache and a few compiler options rest on such parts. Under a Numba that has changed them, the kernels still compile
and give the same results, more slowly and with one notice.
"""

import contextlib
import functools
import logging
from collections.abc import Iterator


@contextlib.contextmanager
def private_numba() -> Iterator[None]:
    """Guard code that a kernel can do without, and that may fail in any way if Numba has changed."""
    try:
        yield
    except Exception:
        logging.getLogger("fastrel").debug("A private part of Numba failed.", exc_info=True)
        announce_fallback()


@functools.cache
def announce_fallback() -> None:
    import numba

    logging.getLogger("fastrel").warning(
        f"Numba {numba.__version__} has changed parts that fastrel uses. Results are the same, but kernels may be "
        "slower, or be compiled again in every run. Upgrade fastrel, or install an earlier Numba."
    )
