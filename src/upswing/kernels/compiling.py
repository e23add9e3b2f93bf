"""How every kernel is compiled: without the GIL, and cached on disk where a folder allows."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

from upswing.kernels.cache import ForgivingCache

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# Numba's cache notices a change only in the kernel's own file, not in the files of its callees.
# Naming each cache entry after the whole folder's contents closes that gap.
_FINGERPRINT = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
)


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a kernel that Python calls."""
    return _kernel(function, nogil=True)


def brief(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a kernel that makes no array, and is over too soon to be worth releasing the GIL."""
    return _kernel(function, _nrt=False)


def _kernel(
    function: Callable[Arguments, Returned], **options: bool
) -> Callable[Arguments, Returned]:
    function.__qualname__ = f"{function.__qualname__}_{_FINGERPRINT:08x}"
    kernel = numba.njit(function, error_model="numpy", no_cfunc_wrapper=True, **options)
    with suppress(RuntimeError, OSError):  # no writable folder: compile in each process
        kernel._cache = ForgivingCache(function)  # noqa: SLF001 (where cache=True puts its own)
    return cast(Callable[Arguments, Returned], kernel)


def inlined(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a helper that only kernels call, and that neither makes nor returns an array.

    It then needs no reference counting, which would cost more than most helpers' own work.
    """
    return _helper(function, _nrt=False)


def allocating(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a helper that makes arrays."""
    return _helper(function, _nrt=True)


def _helper(function: Callable[Arguments, Returned], _nrt: bool) -> Callable[Arguments, Returned]:
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    helper = numba.njit(function, error_model="numpy", _nrt=_nrt, **options)
    return cast(Callable[Arguments, Returned], helper)
