"""Standard input as it arrives, until it ends or the process is told to stop."""

import codecs
import queue
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from typing import Any

from upswing.common.errors import UpswingError, UpswingWarning

_CHUNK = 1 << 16  # bytes
_CHUNKS_AHEAD = 4
_CHUNKS_AFTER_A_SIGNAL = 2 * _CHUNKS_AHEAD  # all that had been sent, unless the input never pauses
_PAUSE = 0.1  # seconds without input, after which an empty batch lets the caller save
_LONGEST_LINE = 1 << 20  # characters; the rest of a longer one is dropped, so memory is bounded


class LiveInput:
    """Gives batches of whole lines. SIGTERM and Ctrl-C end them, once what has come is given.

    Ctrl-C is raised when the block is left.
    """

    def __init__(self) -> None:
        self._chunks: queue.Queue[bytes | OSError] = queue.Queue(_CHUNKS_AHEAD)
        self._signal: int | None = None
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Iterator[list[str]]:
        if sys.stdin is None:
            raise UpswingError("Standard input is closed. Pipe the readings into upswing watch.")
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                if signal.getsignal(number) is not signal.SIG_IGN:
                    self._handlers[number] = signal.signal(number, self._note_signal)
        return self._batches()

    def __exit__(self, error: object, *_details: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if self._signal == signal.SIGINT and error is None:
            raise KeyboardInterrupt

    def _note_signal(self, number: int, _frame: object) -> None:
        self._signal = number

    def _read(self, file: Any) -> None:
        """In a thread, since waiting for a pipe with a time limit is not portable."""
        try:
            while (chunk := file.read(_CHUNK)) != b"":
                if chunk is None:  # a non-blocking pipe is empty for now
                    time.sleep(_PAUSE / 10)
                else:
                    self._chunks.put(chunk)
            self._chunks.put(b"")
        except OSError as error:
            self._chunks.put(error)

    def _batches(self) -> Iterator[list[str]]:
        file = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        threading.Thread(target=self._read, args=(file,), daemon=True).start()
        decoder, rest = codecs.getincrementaldecoder("utf-8-sig")("replace"), ""
        allowed = _CHUNKS_AFTER_A_SIGNAL
        while allowed:
            is_stopping = self._signal is not None
            try:
                chunk = self._chunks.get(timeout=_PAUSE)
            except queue.Empty:
                if is_stopping:
                    break
                yield []
                continue
            if isinstance(chunk, OSError):
                warnings.warn(f"Standard input failed: {chunk}.", UpswingWarning, stacklevel=1)
                break
            if not chunk:
                yield [rest + decoder.decode(b"", final=True)]
                return
            *lines, rest = (rest + decoder.decode(chunk)).split("\n")
            rest, allowed = rest[:_LONGEST_LINE], allowed - is_stopping
            yield lines
        if rest.strip():
            warnings.warn(
                "The last line is unfinished, and left out.", UpswingWarning, stacklevel=1
            )
