"""A kernel works whatever has happened to its cache on disk."""

import errno
import runpy

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """
from upswing.kernels.compiling import compiled

@compiled
def doubled(value):
    return 2 * value
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it, with its cache under tmp_path."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"), run_name="builtins")["doubled"]


def comes_from_the_cache(kernel):
    assert kernel(1.5) == 3
    return bool(kernel.stats.cache_hits)


def zeroed_in_the_middle(content):
    middle = len(content) // 2
    return content[:middle] + bytes(200) + content[middle + 200 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-40], zeroed_in_the_middle])
def test_a_damaged_file_is_replaced(fresh_kernel, tmp_path, suffix, damage):
    assert not comes_from_the_cache(fresh_kernel())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert not comes_from_the_cache(fresh_kernel())
    assert comes_from_the_cache(fresh_kernel())


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("write", ["_save_index", "_save_data"])
def test_a_full_disk_costs_only_the_cache(fresh_kernel, tmp_path, monkeypatch, write):
    fresh_kernel()(1)  # leaves a file of code for whole numbers, which 1.5 must not get
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(IndexDataCacheFile, write, full_disk)
    assert not comes_from_the_cache(fresh_kernel())
    assert not comes_from_the_cache(fresh_kernel())
