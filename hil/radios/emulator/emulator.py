"""Board, air and server put together."""

from typing import Self
from xml.etree.ElementTree import Element

from hil.radios.emulator import description
from hil.radios.emulator.air import Air, Wiring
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
        samples_per_symbol: int = 4,
        patient: bool = False,
        context: Element | None = None,
    ) -> None:
        """Port 0 takes any that is free. `context` replaces our board description with another."""
        self.board = Board(description.pluto(channels) if context is None else context)
        self.air = Air(self.board, twin, wiring or Wiring(), samples_per_symbol, patient)
        try:
            self.server = Server(self.board, port)
        except BaseException:
            self.air.close()
            raise
        self.uri = self.server.uri

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.server.close()
        self.air.close()
