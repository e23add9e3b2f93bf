"""How every kernel is compiled: without the GIL, and cached on disk where a folder allows."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# Numba's cache notices a change only in the kernel's own file, not in the files of its callees.
# Naming each cache entry after the whole folder's contents closes that gap.
_FINGERPRINT = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
)


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a kernel that Python calls."""
    name = function.__qualname__
    function.__qualname__ = f"{name}_{_FINGERPRINT:08x}"
    try:
        kernel = numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # no writable folder: compile in each process
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Callable[Arguments, Returned], kernel)


def inlined(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a helper that only kernels call."""
    helper = numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True)
    return cast(Callable[Arguments, Returned], helper)
