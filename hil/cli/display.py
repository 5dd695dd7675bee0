"""The terminal's live view, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from hil import progress
from hil.engine.snapshot import Snapshot
from hil.measure.report import summary
from hil.units import si


def _table(rows: list[tuple[str, str]]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column()
    for row in rows:
        table.add_row(*map(Text, row))  # as Text, a file's name is never taken for markup
    return table


def _status(snapshot: Snapshot | None, done: Callable[[Snapshot], float | None]) -> RenderableType:
    if snapshot is None:
        return Text("Waiting for samples")
    state = [
        "locked" if snapshot.locked else "searching",
        "transmitter on" if snapshot.transmitting else "transmitter off",
        f"{snapshot.seconds:.1f} s",
        f"{snapshot.rate_achieved / 1e6:.2f} of {si(snapshot.report['sample_rate'], 'S/s')}",
    ]
    share = done(snapshot)
    return Group(
        _table([*summary(snapshot.report), ("State", ", ".join(state))]),
        *(Text(f"warning: {warning}", "yellow") for warning in snapshot.report["warnings"]),
        Text("Ctrl-C ends the run", "dim") if share is None else ProgressBar(1, share, width=60),
    )


def _redrawn(draw: Callable[[], RenderableType]) -> AbstractContextManager[object]:
    console = Console(stderr=True)
    if not console.is_terminal:
        return nullcontext()
    return Live(console=console, get_renderable=draw, transient=True, redirect_stdout=False)


def live_view(
    latest: Callable[[], Snapshot | None], done: Callable[[Snapshot], float | None]
) -> AbstractContextManager[object]:
    """Redraws from its own thread while the block runs. `done` gives the share finished, if known."""
    return _redrawn(lambda: _status(latest(), done))


@contextmanager
def busy(doing: str) -> Iterator[None]:
    """A spinner, with a bar for any step that reports its progress."""
    spinner = Spinner("dots", doing)

    def draw() -> RenderableType:
        step = progress.current()
        return Group(spinner, Text(step[0]), ProgressBar(1, step[1], width=60)) if step else spinner

    with _redrawn(draw):
        yield
