"""The text protocol of iiod, the daemon on a Pluto, as libiio 0.x speaks it."""

import errno
import socket
import socketserver
import threading
from collections.abc import Callable
from contextlib import suppress

from hil.errors import BadInput
from hil.radios.emulator.board import Board, Key
from hil.radios.emulator.buffers import Queue

HOST = "127.0.0.1"
_LONGEST_LINE, _LONGEST_VALUE = 1024, 1 << 16


class _Connection(socketserver.StreamRequestHandler):
    """libiio makes one for attributes, and one more for each buffer."""

    server: "Server"
    disable_nagle_algorithm = True  # otherwise every small reply waits 40 ms

    def handle(self) -> None:
        self._board = self.server.board
        self._device, self._mask, self._mask_digits = "", 0, 8
        self._queue: Queue | None = None
        self.server.connections.add(self.connection)
        try:
            while (line := self.rfile.readline(_LONGEST_LINE)) and line.strip() != b"EXIT":
                self.server.answering.wait()
                if words := line.decode(errors="replace").split():
                    self._answer(words)
        except ConnectionError:
            pass  # the client has gone, which is all that the rest needs to know
        finally:
            self.server.connections.discard(self.connection)
            self._close()

    def _reply(self, number: int, data: bytes = b"") -> None:
        self.wfile.write(b"%d\n" % number + data)

    def _answer(self, words: list[str]) -> None:
        try:
            self._carry_out(words)
        except ConnectionError:
            raise
        except OSError as error:
            self._reply(-(error.errno or errno.EIO))
        except (ValueError, KeyError, IndexError):
            self._reply(-errno.EINVAL)

    def _key(self, device: str, words: list[str]) -> Key:
        kind, channel = (*words[:-1], "", "")[:2]
        return self._board.names[device], kind, channel, words[-1]

    def _carry_out(self, words: list[str]) -> None:
        board = self._board
        match words:
            case ["PRINT"]:
                self._reply(len(board.xml), board.xml + b"\n")
            case ["VERSION"]:
                self.wfile.write(b"0.24.emulate\n")
            case ["TIMEOUT", milliseconds]:
                self.server.timeout_s = int(milliseconds) / 1000
                self._reply(0)
            case ["GETTRIG", _]:
                self._reply(-errno.ENOENT)
            case ["SET", device, "BUFFERS_COUNT", count]:
                board.depths[board.names[device]] = min(max(int(count), 1), 64)
                self._reply(0)
            case ["READ", device, *rest]:
                with board.lock:
                    value = board.read(self._key(device, rest)).encode() + b"\0"
                self._reply(len(value), value + b"\n")
            case ["WRITE", device, *rest, length] if 0 <= int(length) <= _LONGEST_VALUE:
                text = self.rfile.read(int(length)).decode().rstrip("\0")
                with board.lock:
                    board.write(self._key(device, rest), text.strip())
                self._reply(int(length))
            case ["OPEN", device, samples, mask, *cyclic] if self._queue is None:
                self._device, self._mask, self._mask_digits = board.names[device], int(mask, 16), len(mask)
                with board.lock:
                    self._queue = board.open(self._device, int(samples), self._mask, bool(cyclic))
                self._reply(0)
            case ["CLOSE", _]:
                self._close()
                self._reply(0)
            case ["READBUF", _, _] if self._queue:
                self._send_samples(self._queue)
            case ["WRITEBUF", _, size] if self._queue and 0 < int(size) <= 8 * self._queue.samples:
                self._take_samples(self._queue, int(size))
            case _:
                self._reply(-errno.EINVAL)

    def _wait(self, ready: Callable[[], object]) -> None:
        if not self._board.lock.wait_for(ready, self.server.timeout_s or None):
            raise OSError(errno.ETIMEDOUT, "timed out")

    def _send_samples(self, queue: Queue) -> None:
        with self._board.lock:
            self._wait(lambda: queue.waiting)
            data = queue.collect()
        self._reply(len(data), b"%0*x\n" % (self._mask_digits, self._mask) + data)

    def _take_samples(self, queue: Queue, size: int) -> None:
        self._reply(0)
        data = self.rfile.read(size)
        with self._board.lock:
            if queue.cyclic and queue.started:
                raise OSError(errno.EBUSY, "a loop takes one buffer")
            self._wait(lambda: not queue.full)
            if len(data) == size:
                queue.submit(data)
        self._reply(size)

    def _close(self) -> None:
        """Like iiod, drop a client's buffer but leave its gain and oscillator as they are."""
        if self._queue:
            with self._board.lock:
                self._board.close(self._device)
            self._queue = None


class Server(socketserver.ThreadingTCPServer):
    """Serves one board on the loopback address, from its own thread."""

    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, board: Board, port: int) -> None:
        self.board = board
        self.connections: set[socket.socket] = set()
        self.timeout_s = 2.5  # one for all connections, as in iiod
        self.answering = threading.Event()
        self.answering.set()
        try:
            super().__init__((HOST, port), _Connection)
        except OSError as error:
            raise BadInput(
                f"cannot listen on port {port}: {error.strerror}; choose another with --port"
            ) from None
        self.uri = f"ip:{HOST}:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,), name="hil-iiod", daemon=True).start()

    def disconnect(self) -> None:
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.shutdown()
        self.answering.set()
        self.disconnect()
        self.server_close()
