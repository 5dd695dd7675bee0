"""Loading UHD's Python binding, and refusing the one combination that crashes."""

import importlib.util
import re
from pathlib import Path
from typing import Any

import numpy as np

from hil.errors import BadInput, Fault

_REMEDY = "on Debian run `make usrp` and use .venv-usrp/bin/hil (docs/install.md)"


def _built_for_numpy_1(folder: Path) -> bool:
    """NumPy's headers compile in the name of its core module, which changed in version 2."""
    for binary in folder.glob("libpyuhd*"):
        code = binary.read_bytes() if binary.is_file() else b""
        if b"numpy.core._multiarray_umath" in code and b"numpy._core._multiarray_umath" not in code:
            return True
    return False


def load_uhd() -> Any:
    spec = importlib.util.find_spec("uhd")
    if spec is None or spec.origin is None:
        raise BadInput(f"UHD's Python binding is not installed here; {_REMEDY}")
    # The import would succeed, and the first recv() would then kill the process with the radio on.
    if not np.__version__.startswith("1.") and _built_for_numpy_1(Path(spec.origin).parent):
        raise BadInput(f"this UHD was built for NumPy 1 and crashes with NumPy {np.__version__}; {_REMEDY}")
    try:
        import uhd
    except (ImportError, OSError) as error:
        raise BadInput(f"UHD cannot be loaded ({first_line(error)}); {_REMEDY}") from None
    return uhd


def first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)


def connect(uri: str | None, section: str) -> Any:
    """A MultiUSRP. Given less than one device's address, UHD would take whichever it found."""
    if uri is None or not re.search(r"(^|,)\s*(serial|addr\d*|name|resource)=\w", uri):
        got = "is not set" if uri is None else f"{uri!r} does not name one USRP"
        raise BadInput(
            f"{section}.uri {got}; give one such as --set {section}.uri=type=b200,serial=31ABCDE "
            "or addr=192.168.10.2"
        )
    uhd = load_uhd()
    try:
        return uhd.usrp.MultiUSRP(uri)
    except (RuntimeError, LookupError, OSError) as error:
        raise Fault(
            f"cannot open a USRP at {uri}: {first_line(error)}; check the cable and the address, "
            "and that uhd_images_downloader has been run"
        ) from None
