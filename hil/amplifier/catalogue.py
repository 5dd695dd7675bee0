"""The named amplifiers."""

import math
from pathlib import Path

from hil.amplifier.memoryless import Memoryless, Rapp, Saleh
from hil.amplifier.model import Amplifier
from hil.amplifier.storage import read_model
from hil.errors import BadInput
from hil.settings import suggestion

_SHIPPED = {path.stem: path for path in sorted((Path(__file__).parent / "models").glob("*.json"))}
_TEXTBOOK: dict[str, Amplifier] = {
    "linear": Memoryless(),
    "rapp-soft": Rapp.published(4.65, 0.58, p=0.81, a_rad=math.radians(2560), b=0.114, q1=2.4, q2=2.3),
    "rapp-hard": Rapp.published(16, 1.9, p=1.1, a_rad=-345, b=0.17, q1=4, q2=4),
    "saleh": Saleh.published(beta_amplitude=1.1517, alpha_phase=4.0033, beta_phase=9.104),
}
NAMES = (*_TEXTBOOK, *_SHIPPED)


def load_amplifier(name: str) -> Amplifier:
    """A named amplifier, or the model in a file."""
    if name in _TEXTBOOK:
        return _TEXTBOOK[name]
    path = _SHIPPED.get(name, Path(name))
    if not path.is_file():
        raise BadInput(
            f"twin.pa {name!r} is neither an amplifier nor a model file; {suggestion(name, NAMES)}"
        )
    return read_model(path)
