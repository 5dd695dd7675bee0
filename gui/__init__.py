"""The `hil-gui` command."""

import argparse
import os
import sys

from hil.errors import BadInput, HilError


def has_display() -> bool:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform != "linux" or any(os.environ.get(name) for name in names)


def main() -> None:
    parser = argparse.ArgumentParser(prog="hil-gui", description="The operator's window.")
    parser.add_argument("name", nargs="?", metavar="BENCH | RECORDING", help="the twin if left out")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting")
    parser.add_argument("--transmit", action="store_true", help="arm a real radio once it is open")
    arguments = parser.parse_args()
    try:
        from hil.bench import parse_changes

        from .target import open_target

        target = open_target(arguments.name, parse_changes(arguments.set))
        if not has_display():
            raise BadInput("there is no display to open a window on; use `hil run` for the terminal's view")
        try:
            from .application import show
        except ImportError as error:
            raise BadInput(
                f"Qt cannot be loaded ({error}); install the libraries in docs/install.md"
            ) from None
        sys.exit(show(target, arguments.transmit))
    except HilError as error:
        print(f"hil-gui: {error}", file=sys.stderr)
        sys.exit(error.status)
