"""Board, air and server put together, with faults on request."""

import threading
from contextlib import ExitStack
from typing import Self
from xml.etree.ElementTree import Element

from hil.radios.emulator import description
from hil.radios.emulator.air import Air, BoardListener, Wiring
from hil.radios.emulator.board import Board
from hil.radios.emulator.server import Server
from hil.radios.twin.settings import TwinSettings


class Emulator:
    def __init__(
        self,
        twin: TwinSettings,
        wiring: Wiring | None = None,
        *,
        port: int = 0,
        channels: int = 1,
        samples_per_symbol: float = 4,
        patient: bool = False,
        context: Element | None = None,
    ) -> None:
        """Port 0 takes any that is free. `context` replaces our board description with another."""
        self.board = Board(description.pluto(channels) if context is None else context)
        with ExitStack() as stack:
            self.air = Air(self.board, twin, wiring or Wiring(), samples_per_symbol, patient)
            stack.callback(self.air.close)
            self.server = Server(self.board, port)
            stack.callback(self.server.close)
            self._stack = stack.pop_all()
        self.uri = self.server.uri

    def add_receiver(self, port: int = 0) -> Server:
        """A second Pluto that hears the same amplifier. Its own transmitter is wired to nothing."""
        server = Server(Board(description.pluto(self.board.channels)), port)
        self._stack.callback(server.close)
        self.air.listeners.append(BoardListener(server.board))
        return server

    def stall(self, seconds: float = 4.0) -> None:
        """Answer nothing for a while, and go on transmitting."""
        self.server.answering.clear()
        timer = threading.Timer(seconds, self.server.answering.set)
        timer.daemon = True
        timer.start()

    def disconnect(self) -> None:
        """Break every connection, as a cable pulled and plugged back in would."""
        self.server.disconnect()

    def drop(self, samples: int = 65536) -> None:
        """Lose a buffer's worth of received samples."""
        self.air.own.to_drop += samples

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
