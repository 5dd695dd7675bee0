"""What the window remembers between runs: where things are, and never what would transmit."""

import base64
import json
from contextlib import suppress
from pathlib import Path

from PyQt5.QtCore import QByteArray

from hil.errors import HilError
from hil.files import read_json, write_text

_FILE_LIMIT = 1 << 20


def recall(path: Path) -> dict[str, QByteArray]:
    """Nothing, if the file is missing or damaged. It is JSON, since QSettings would unpickle."""
    try:
        return {key: QByteArray(base64.b64decode(text)) for key, text in read_json(path, _FILE_LIMIT).items()}
    except (HilError, ValueError, TypeError):
        return {}


def remember(path: Path, states: dict[str, QByteArray]) -> None:
    with suppress(HilError, OSError):  # a read-only home must not keep the window from closing
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(
            path, json.dumps({key: base64.b64encode(one.data()).decode() for key, one in states.items()})
        )
