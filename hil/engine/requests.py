"""Work that other threads leave for the engine's."""

from collections import deque
from collections.abc import Callable, Iterator

Request = Callable[[], None]


class Requests:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Request, bool]] = deque()

    @property
    def idle(self) -> bool:
        """None waits, and none is being carried out."""
        return not self._waiting

    def put(self, request: Request, replaceable: bool = False) -> None:
        """Of several `replaceable` ones in a row, only the last is carried out."""
        self._waiting.append((request, replaceable))

    def __iter__(self) -> Iterator[Request]:
        """Each counts as done once the next is asked for."""
        while self._waiting:
            request, replaceable = self._waiting[0]
            if not (replaceable and len(self._waiting) > 1 and self._waiting[1][1]):
                yield request
            self._waiting.popleft()
