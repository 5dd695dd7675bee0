"""How far a long preparation has got, for whichever display is watching."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
_current: tuple[str, float] | None = None


def current() -> tuple[str, float] | None:
    """What is being done, and the share finished."""
    return _current


def track(steps: Sequence[T], doing: str) -> Iterator[T]:
    global _current
    try:
        for index, step in enumerate(steps):
            _current = (doing, index / len(steps))
            yield step
    finally:
        _current = None
