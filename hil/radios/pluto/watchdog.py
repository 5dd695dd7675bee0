"""A small process that mutes a Pluto when its owner dies or hangs.

A Pluto keeps its gain and its oscillator when its client vanishes, and keeps looping if that client
merely stops. So the owner writes lines to our standard input, each the seconds within which the next
will come. Silence for longer, or the pipe closing before the word "done", makes us mute the radio.
"""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

from hil.errors import Fault, HilError
from hil.radios.pluto import control

_KEEP_TRYING_S = 60


class Watchdog:
    """The owner's end."""

    def __init__(self, uri: str) -> None:
        # Apart from our process group, so that Ctrl-C, Ctrl-Z or a kill of the group spares it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, uri, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._pipe = self._process.stdin
        with self._process.stdout as greeting:
            if not greeting.readline():
                raise Fault(
                    "the watchdog process did not start, so the Pluto was not armed; reinstall hil-sdr"
                )

    def expect(self, within_s: float) -> None:
        try:
            self._pipe.write(b"%f\n" % within_s)
        except (OSError, ValueError):
            raise Fault(
                "the watchdog has ended, most likely after muting the Pluto while this program hung"
            ) from None

    def release(self, muted: bool) -> None:
        """If we could not mute the radio ourselves, it goes on trying after we have gone."""
        with suppress(OSError, ValueError), self._pipe:
            if muted:
                self._pipe.write(b"done\n")
        threading.Thread(target=self._process.wait, daemon=True).start()


def _watch(uri: str, owner: int) -> None:
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in os.fdopen(0, "rb"):
            lines.put(line.strip())
        lines.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    control.load_iio()
    print("ready", flush=True)
    hung, patience_s = False, None
    try:
        while line := lines.get(timeout=patience_s):
            if line == b"done":
                return
            patience_s = None if line == b"inf" else float(line)
    except queue.Empty:
        hung = True
    deadline = time.monotonic() + _KEEP_TRYING_S
    while time.monotonic() < deadline:
        try:
            control.switch_off(uri)
            return
        except HilError:
            if hung and uri.startswith("usb:"):
                # Only one process can hold the USB interface, and the hung one will not let go.
                hung = False
                with suppress(OSError):
                    os.kill(owner, getattr(signal, "SIGKILL", signal.SIGTERM))
            time.sleep(0.5)


if __name__ == "__main__":
    # A service manager sends this to every process at once; our owner's end is what we wait for.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _watch(sys.argv[1], int(sys.argv[2]))
    os._exit(0)  # the listener is still blocked on the pipe
