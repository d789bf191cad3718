"""Carries what local actors print to the driver's streams, without Ray's own messages."""

import codecs
import os
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

_STREAMS = {"stdout": 1, "stderr": 2}


def redirect_output(folder: Path) -> None:
    """In a worker: append everything that it prints to the files that `Relay` follows."""
    for name, descriptor in _STREAMS.items():
        with open(folder / name, "ab") as file:
            os.dup2(file.fileno(), descriptor)


class Relay:
    """In the driver: copies those files to `sys.stdout` and `sys.stderr` until closed."""

    def __init__(self, folder: Path) -> None:
        for name in _STREAMS:
            (folder / name).touch()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._follow, args=(folder,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _follow(self, folder: Path) -> None:
        with ExitStack() as stack:
            files = {name: stack.enter_context(open(folder / name, "rb")) for name in _STREAMS}
            decoders = {name: codecs.getincrementaldecoder("utf-8")("replace") for name in files}
            closing = False
            while not closing:
                closing = self._closing.wait(0.1)
                for name, file in files.items():
                    if text := decoders[name].decode(file.read()):
                        with suppress(OSError, ValueError):  # the caller's stream is closed
                            print(text, end="", file=getattr(sys, name), flush=True)
