"""Connecting to a Dask cluster, and noticing when it cannot do the work."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from upswing.common.errors import UpswingError

CONNECT_SECONDS = 10.0  # for a scheduler to answer or to get a worker; a healthy one takes far less
_CHECK_SECONDS = 1.0  # between looks at a working cluster, each of which is one small message
_CLOSE_SECONDS = 2.0  # for saying goodbye to a scheduler that may be gone

# The version of upswing and a checksum of its source, or None where it is not installed.
Installation = tuple[str, int] | None


class Cluster:
    """What is known of the cluster behind one executor.

    A `patient` one may be without workers for any time, as a cluster that scales itself is.
    """

    def __init__(self, client: Any, *, patient: bool) -> None:
        self._client, self._patient = client, patient
        self._address = getattr(client.scheduler, "address", "the client's address")
        self._accepted: set[str] = set()  # the addresses that have the right upswing
        self._checked_at = self._staffed_at = time.monotonic()
        self._silent = False  # whether the scheduler has failed to answer
        self.threads = 0

    def check(self) -> None:
        """Refuse a cluster that is lost, has no workers, or has another upswing than this one."""
        self._check_connection()
        try:
            threads = self._client.nthreads(callback_timeout=CONNECT_SECONDS)
            if self._address not in self._accepted:  # it unpacks the work, so it needs upswing too
                found = self._client.run_on_scheduler(_installation_finder())
                self._accept("scheduler", self._address, found)
            if joined := sorted(threads.keys() - self._accepted):
                answers = self._client.run(
                    _installation_finder(), workers=joined, on_error="ignore"
                )
                for address, found in answers.items():
                    self._accept("worker", address, found)
        except OSError as error:
            self._silent = not self._patient
            raise self._lost() from error
        self.threads, self._checked_at = sum(threads.values()), time.monotonic()
        if threads:
            self._staffed_at = self._checked_at
        elif not self._patient and self._checked_at - self._staffed_at > CONNECT_SECONDS:
            raise _no_workers(self._address)

    def check_if_due(self) -> None:
        self._check_connection()
        if time.monotonic() - self._checked_at >= _CHECK_SECONDS:
            self.check()

    def _check_connection(self) -> None:
        if self._silent or self._client.status != "running":
            raise self._lost()

    def _accept(self, role: str, address: str, found: Installation) -> None:
        own = _own_installation()
        if found is None:
            fault = "does not have upswing"
        elif found[1] != own[1]:
            build = "another build of " if found[0] == own[0] else ""
            fault = f"has {build}upswing {found[0]}, which may give other results"
        else:
            self._accepted.add(address)
            return
        raise UpswingError(
            f"The Dask {role} at {address} {fault}. Install the same upswing {own[0]} there "
            f"as here, and start the {role} again."
        )

    def _lost(self) -> UpswingError:
        return UpswingError(
            f"Lost the Dask scheduler at {self._address} before the work was done. "
            "Start it again, and repeat the run."
        )


_clusters: WeakKeyDictionary[Executor, Cluster] = WeakKeyDictionary()
_clusters_lock = threading.Lock()


def cluster_of(executor: Executor, *, patient: bool = True) -> Cluster | None:
    """None unless it is a Dask client's executor."""
    if type(executor).__module__.partition(".")[0] != "distributed":
        return None
    with _clusters_lock:
        if executor not in _clusters:
            client = executor._client  # type: ignore[attr-defined]  # noqa: SLF001
            _clusters[executor] = Cluster(client, patient=patient)
        return _clusters[executor]


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """An executor for the scheduler at this address, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise UpswingError(
            f"Running on the scheduler {address} needs Dask. "
            "Install it with: pip install 'upswing[cluster]'"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise UpswingError("The scheduler's address is empty. Give one, as in tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise UpswingError(
            f"Cannot reach a Dask scheduler at {address}: {error}. "
            "Check that it is running, and that the address has the form tcp://HOST:PORT."
        ) from error
    with _without_dask_logs():
        try:
            executor = client.get_executor(pure=False)
            cluster = cluster_of(executor, patient=False)
            assert cluster is not None
            cluster.check()
            while not cluster.threads:
                time.sleep(_CHECK_SECONDS / 10)
                cluster.check()
            yield executor
        finally:
            with suppress(OSError):
                client.close(timeout=_CLOSE_SECONDS)


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """A client logs a traceback for each broken connection, which `Cluster` reports in a line."""
    loggers = [logging.getLogger(name) for name in ("distributed.client", "tornado.application")]
    talking = [logger for logger in loggers if not logger.disabled]
    for logger in talking:
        logger.disabled = True
    try:
        yield
    finally:
        for logger in talking:
            logger.disabled = False


def _no_workers(address: str) -> UpswingError:
    return UpswingError(
        f"The Dask scheduler at {address} has no workers. Start one with: dask worker {address}"
    )


@cache
def _own_installation() -> tuple[str, int]:
    found = _installation_finder()()
    assert found is not None
    return found


def _installation_finder() -> Callable[[], Installation]:
    """Dask sends a nested function whole, so this one runs even where upswing is missing."""

    def find_installation() -> "Installation":
        import zlib
        from importlib import metadata, util
        from pathlib import Path

        spec = util.find_spec("upswing")
        if spec is None or spec.origin is None:
            return None
        try:
            version = metadata.version("upswing")
        except metadata.PackageNotFoundError:  # a source tree on the path
            version = "of no stated version"
        paths = Path(spec.origin).parent.rglob("*")
        sources = [path.read_bytes() for path in paths if path.suffix in (".py", ".json")]
        # Neither the order of the files nor their line ends may depend on the system.
        return version, sum(zlib.crc32(source.replace(b"\r\n", b"\n")) for source in sources)

    return find_installation
