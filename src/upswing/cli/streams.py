"""Standard output and standard error that never stop a command half way.

A stream may be closed or full, or lose its reader, as in `| head -1`. What is written to it from
then on is dropped, so that the command still writes its files. `check_output` reports the failure.
"""

import codecs
import errno
import io
import select
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from upswing.common.errors import UpswingError

_SYMBOLS_IN_ASCII = {
    "±": "+/-",
    "−": "-",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "∞": "infinity",
    "…": "...",
    "⁻": "^-",
    "²": "^2",
    "¹": "1",
    "₀": "0",
    "₁": "1",
}


class _Outlet(io.RawIOBase):
    """Passes bytes on to a stream's unbuffered file, and keeps the first error."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self.failure: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._file is not None and bool(self._file.isatty())

    def fileno(self) -> int:
        return super().fileno() if self._file is None else int(self._file.fileno())

    def write(self, data: Any) -> int:
        """The count may be short. The buffer above then sends the rest."""
        if self.failure is None:
            try:
                return self._write_some(data)
            except OSError as error:
                self.failure = error
            except KeyboardInterrupt:  # the last flush must not wait for the same reader again
                self.failure = InterruptedError()
                raise
        return len(data)

    def _write_some(self, data: Any) -> int:
        if self._file is None:
            raise OSError(errno.EBADF, "it is closed")
        while (count := self._file.write(data)) is None:  # a non-blocking pipe is full for now
            select.select([], [self._file], [])
        return int(count)


class _GuardedStream(io.TextIOWrapper):
    def __init__(self, file: Any, encoding: str) -> None:
        self.outlet = _Outlet(file)
        super().__init__(io.BufferedWriter(self.outlet), encoding, "upswing", line_buffering=True)


@contextmanager
def guarded_streams() -> Iterator[None]:
    codecs.register_error("upswing", _spelt_in_ascii)
    output, errors = _guarded(sys.stdout), _guarded(sys.stderr)
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            yield
        finally:
            output.flush()
            errors.flush()


def check_output(*, before_recording: bool = False) -> None:
    """Raise an error if some of standard output was lost.

    A reader that leaves early has seen enough, and is no failure. But a history must not record
    an alarm as announced when nobody may have read it.
    """
    sys.stdout.flush()
    failure = sys.stdout.outlet.failure if isinstance(sys.stdout, _GuardedStream) else None
    if failure is None or (isinstance(failure, BrokenPipeError) and not before_recording):
        return
    consequence = " This run is not recorded." if before_recording else ""
    raise UpswingError(
        f"Cannot write to standard output: {failure.strerror or failure}.{consequence} "
        "Check where it goes, and run again."
    )


def _guarded(stream: TextIO | None) -> TextIO:
    if stream is None or stream.closed:
        return _GuardedStream(None, "utf-8")
    if not hasattr(stream, "buffer"):  # text in memory, or a notebook's cell
        return stream
    with suppress(OSError):
        stream.flush()
    return _GuardedStream(getattr(stream.buffer, "raw", stream.buffer), stream.encoding)


def _spelt_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Stands in for a character that the stream's encoding lacks, as "alpha" does for α."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK ") and character.isalpha():
        spelling = name.split(" WITH ")[0].split()[-1].lower().replace("lamda", "lambda")
    else:
        spelling = _SYMBOLS_IN_ASCII.get(character, ascii(character)[1:-1])
    return spelling, error.start + 1
