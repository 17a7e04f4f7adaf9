"""Ctrl-C and SIGTERM while a command computes."""

import contextlib
import os
import signal
import time
from collections.abc import Iterator

# Wrappers such as timeout(1) send one signal to the process and again to its group, at once.
_ECHO_SECONDS = 0.02
_NOTICE = b"\ncusp: writing the checkpoint after this step; Ctrl-C ends at once, without it\n"


class Interruption:
    """With `patient`, a signal only makes `asked()` true, and Ctrl-C after it ends the command."""

    def __init__(self, *, patient: bool) -> None:
        self.signal: int | None = None
        self._patient, self._received_at = patient, 0.0

    def asked(self) -> bool:
        return self.signal is not None

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        former = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        for number, handler in former.items():
            if handler is not signal.SIG_IGN:  # As in a script's background job.
                signal.signal(number, self._receive)
        try:
            yield
        finally:
            for number, handler in former.items():
                signal.signal(number, handler)
            if self.signal == signal.SIGTERM and not self._patient:
                signal.raise_signal(signal.SIGTERM)  # Now that the scratch folder is gone.

    def _receive(self, number: int, _: object) -> None:
        if self.signal is None:
            self.signal, self._received_at = number, time.monotonic()
            if not self._patient:
                raise KeyboardInterrupt
            # Not by print, which the signal may have interrupted; nor need anyone still listen.
            with contextlib.suppress(OSError):
                os.write(2, _NOTICE)
        elif number == signal.SIGINT and time.monotonic() - self._received_at > _ECHO_SECONDS:
            raise KeyboardInterrupt
