"""Commands about the radio itself."""

import json
import re
import threading
import time
from typing import Annotated

import typer

from hil.cli.options import BenchName, Changes, Json
from hil.errors import BadInput
from hil.signals import interrupt, on_termination


def doctor(
    bench: BenchName = None,
    changes: Changes = None,
    transmit: Annotated[bool, typer.Option("--transmit", help="Also run a self-test at low power.")] = False,
    scan: Annotated[bool, typer.Option("--scan", help="Search USB and the network for radios.")] = False,
    as_json: Json = False,
) -> int:
    """Check libraries, radios and the power budget, as text to paste into a bug report."""
    from hil.bench import load_bench, parse_changes
    from hil.cli.output import print_rows
    from hil.cli.session import arm
    from hil.experiments.doctor import examine

    loaded = load_bench(bench, parse_changes(changes or []))
    with on_termination(interrupt):
        findings = examine(loaded, scan, arm if transmit else None)
    if as_json:
        print(json.dumps({**findings.sections, "passed": findings.passed}, indent=1))
    for title, rows in () if as_json else findings.sections.items():
        print(f"\n[{title}]")
        print_rows(list(rows.items()))
    if findings.error:
        raise findings.error
    return int(not findings.passed)


def off(bench: BenchName = None, changes: Changes = None) -> None:
    """Mute a bench's transmitter, whatever program left it on."""
    from hil import radios
    from hil.bench import Bench, parse_changes, read_tables

    given = parse_changes(changes or [])
    # In a hurry, the address alone will do.
    if bench is None and re.match("ip:|usb:", str(given.get("radio.uri"))):
        given.setdefault("radio.driver", "pluto")
    # A mistake elsewhere in the bench must not keep a transmitter on.
    table = read_tables(bench, given).get("radio")
    address = {key: table[key] for key in ("driver", "uri") if isinstance(table, dict) and key in table}
    radio = Bench.from_tables({"radio": address}).radio
    radios.switch_off(radio)
    print(f"The {radio.driver} at {radio.uri} is muted.")


def _schedule(faults: list[str]) -> list[tuple[float, str]]:
    matches = {fault: re.fullmatch(r"(stall|disconnect|drop)@(\d+(?:\.\d*)?)", fault) for fault in faults}
    for fault, match in matches.items():
        if not match:
            raise BadInput(
                f"--fault must be stall, disconnect or drop at a time, such as drop@2.5, got {fault!r}"
            )
    return sorted((float(match[2]), match[1]) for match in matches.values() if match)


def emulate(
    bench: BenchName = None,
    changes: Changes = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes any that is free.")
    ] = 30431,
    channels: Annotated[
        int | None, typer.Option(min=1, max=2, help="2 is 2T2R; by default as the bench needs.")
    ] = None,
    receiver_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Serve a second Pluto that hears the first.")
    ] = None,
    faults: Annotated[
        list[str] | None,
        typer.Option(
            "--fault", metavar="KIND@SECONDS", help="stall, disconnect or drop, timed from first arming."
        ),
    ] = None,
) -> None:
    """Serve an emulated Pluto on 127.0.0.1, with the bench's twin behind it, until Ctrl-C."""
    from hil.bench import load_bench, parse_changes
    from hil.radios.emulator.air import Wiring
    from hil.radios.emulator.emulator import Emulator

    schedule = _schedule(faults or [])
    loaded = load_bench(bench, parse_changes(changes or []))
    layout = loaded.build_scheme().layout
    emulator = Emulator(
        loaded.twin,
        Wiring.of(loaded.amplifier),
        port=port,
        channels=channels or min(max(layout.channels, loaded.radio.channels or 1), 2),
        samples_per_symbol=layout.spread,
    )
    stop = threading.Event()
    with on_termination(stop.set), emulator:
        second = (
            ""
            if receiver_port is None
            else f"\nA second one hears it at {emulator.add_receiver(receiver_port).uri}"
        )
        print(f"Emulated Pluto with amplifier {loaded.twin.pa} at {emulator.uri}{second}", flush=True)
        shown, armed_at = None, None
        while not stop.wait(0.05):
            output = emulator.board.history[-1]
            if output != shown:
                print(f"transmitter: {(shown := output).describe()}", flush=True)
            armed_at = armed_at or (time.monotonic() if output.buffer and output.oscillator else None)
            while schedule and armed_at and time.monotonic() - armed_at >= schedule[0][0]:
                print(f"fault: {schedule[0][1]}", flush=True)
                getattr(emulator, schedule.pop(0)[1])()
