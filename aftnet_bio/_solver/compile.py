"""How the hot loops are compiled.

Everything is inlined into the function that Python calls. A callee that stays apart is optimised twice, with its sums
in two orders: a process that compiles would run one copy, and a process that loads the cache the other.
"""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np
from numba import njit
from numba.core.cpu import CPUTargetOptions

logger = logging.getLogger(__name__)

# The start of a counter that is passed to a kernel. A literal 0 would compile that kernel a second time.
ZERO = cast(int, np.int64(0))

# Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning. Kernels allocate nothing,
# and without reference counting they compile and run markedly faster.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# That switch is private to numba. Without it the kernels give the same results, only more slowly.
if hasattr(CPUTargetOptions, "_nrt"):
    _OPTIONS["_nrt"] = False
_SOURCE_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions may call."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return njit(**options)(function)


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba dates a cache by the function's own file, and would miss a change to a kernel in another.
    function.__qualname__ += f"_{_SOURCE_CHECKSUM:08x}"
    compiled = njit(nogil=True, inline="always", **_OPTIONS)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:
        logger.warning(
            "No writable folder for compiled code, so %s is compiled in every run. Set NUMBA_CACHE_DIR to one.",
            function.__name__,
        )
    return compiled
