"""Commands about the radio itself."""

import threading
from typing import Annotated

import typer

from hil.cli.options import BenchName, Changes
from hil.signals import on_termination


def emulate(
    bench: BenchName = None,
    changes: Changes = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes any that is free.")
    ] = 30431,
) -> None:
    """Serve an emulated Pluto on 127.0.0.1, with the bench's twin behind it, until Ctrl-C."""
    from hil.bench import load_bench, parse_changes
    from hil.radios.emulator.emulator import Emulator

    loaded = load_bench(bench, parse_changes(changes or []))
    step = loaded.scheme.build(loaded.link.budget).layout.samples_per_symbol
    stop = threading.Event()
    with on_termination(stop.set), Emulator(loaded.twin, port=port, samples_per_symbol=step) as emulator:
        print(f"Emulated Pluto with amplifier {loaded.twin.pa} at {emulator.uri}", flush=True)
        while not stop.wait(0.1):
            pass
