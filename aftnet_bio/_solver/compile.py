"""How the hot loops are compiled.

Everything is inlined into the function that Python calls. A callee that stays apart is optimised twice, with its sums
in two orders: a process that compiles would run one copy, and a process that loads the cache the other.
"""

import logging
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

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
_SOURCE_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


class _Deferred:
    """Stands for a compiled function, to Python and to numba alike, so that numba is imported only when one is used."""

    _lock = threading.Lock()

    def __init__(self, build: Callable[[], Any]) -> None:
        self._build = build
        self.compiled: Any = None

    def _built(self) -> Any:
        with self._lock:
            self.compiled = self.compiled or self._build()
        return self.compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self.compiled or self._built())(*arguments)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._built(), name)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions may call."""
    return _Deferred(lambda: _jit(function, no_cpython_wrapper=True, forceinline=True))


def intrinsic(definition: Callable[..., Any]) -> Any:
    """A kernel that is written as LLVM's instructions, in the way of `numba.extending.intrinsic`."""

    def build() -> Any:
        from numba import extending

        operation = extending.intrinsic(definition)

        def call(*arguments: Any) -> Any:
            return operation(*arguments)

        call.__qualname__ = definition.__qualname__
        return _jit(call, no_cpython_wrapper=True, forceinline=True)

    return _Deferred(build)


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba dates a cache by the function's own file, and would miss a change to a kernel in another.
    function.__qualname__ += f"_{_SOURCE_CHECKSUM:08x}"
    return _Deferred(lambda: _cached(_jit(function, nogil=True, inline="always")))


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    from numba import njit
    from numba.core.cpu import CPUTargetOptions

    # That switch is private to numba. Without it the kernels give the same results, only more slowly.
    if hasattr(CPUTargetOptions, "_nrt"):
        options["_nrt"] = False
    return njit(**_OPTIONS, **options)(function)


def _cached(compiled: Any) -> Any:
    try:
        compiled.enable_caching()
    except RuntimeError:
        logger.warning(
            "No writable folder for compiled code, so %s is compiled in every run. Set NUMBA_CACHE_DIR to one.",
            compiled.__name__,
        )
    return compiled
