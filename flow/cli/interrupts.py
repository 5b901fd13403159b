"""Ctrl-C and SIGTERM end a command promptly and quietly, whatever it is doing."""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from typing import Any

GRACE_SECONDS = 3.0  # for unwinding, after which the process just ends
_POLL_SECONDS = 0.02


class _Interrupt(KeyboardInterrupt):
    """Not the plain one: after that has passed through an `exec`, Python ends by SIGINT."""


class Interrupts:
    """Turns the first signal into a `KeyboardInterrupt`, and sees to it that it takes effect.

    Python drops an exception that is raised in a finaliser or in a callback from C, and a library
    may catch it or be left holding a lock. Ending abruptly is safe: workers end with their pipes,
    and outputs are staged.
    """

    signalled = False  # in this process

    def __init__(self) -> None:
        self._number = 0
        self._unwinding = False
        # Python writes each signal's number here, even while the main thread is inside ngspice.
        self._wakeup_reader, self._wakeup_writer = socket.socketpair()
        self._wakeup_writer.setblocking(False)

    def __enter__(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()
        signal.set_wakeup_fd(self._wakeup_writer.fileno(), warn_on_full_buffer=False)
        sys.unraisablehook = self._dropped
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is not signal.SIG_IGN:  # as for a job in the background
                signal.signal(number, self._raise)

    def __exit__(self, *_: object) -> None:
        self._unwinding = True
        if self._number:  # whatever error it became on its way here
            sys.exit(128 + self._number)

    def _raise(self, number: int, _frame: object) -> None:
        self._number, Interrupts.signalled = self._number or number, True
        if not self._unwinding:  # a second Ctrl-C must not cut the clearing up short
            self._unwinding = True
            raise _Interrupt

    def _dropped(self, unraisable: Any) -> None:
        if unraisable.exc_type is _Interrupt:
            self._unwinding = False
        elif not self._number:
            sys.__unraisablehook__(unraisable)

    def _watch(self) -> None:
        while (number := self._wakeup_reader.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
            pass
        deadline = time.monotonic() + GRACE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if not self._unwinding:
                _thread.interrupt_main(signal.Signals(number))
        os._exit(128 + number)
