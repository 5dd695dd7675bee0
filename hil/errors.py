"""Failures that reach the operator as one line and an exit status, never as a traceback."""


class HilError(Exception):
    """The message names the cause and the remedy."""

    status = 1


class BadInput(HilError):
    """A setting, argument or file that cannot be used."""

    status = 2


class TooFewChannels(BadInput):
    """Some schemes can make do with one."""

    def __init__(self, message: str, available: int) -> None:
        super().__init__(message)
        self.available = available


class PoorCapture(HilError):
    """What came back from the amplifier is not fit to learn from."""


class Fault(HilError):
    """A radio or a disk failed."""

    status = 3
