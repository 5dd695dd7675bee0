import json

import numpy as np
import pytest

from hil.errors import BadInput
from hil.recording.readers import open_samples

VALUES = np.round(np.sin(np.arange(80) ** 2), 4).reshape(40, 2)
ROWS = [f"{i},{q}" for i, q in VALUES]
CLEAN = "\n".join(["I,Q", *ROWS]) + "\n"
SPELLINGS = {
    "clean": CLEAN.encode(),
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "comma and space": CLEAN.replace(",", ", ").encode(),
    "titles and blanks": ("Mesure à 25 °C\nRate,1e6\n\n" + CLEAN.replace("\n", "\n,\n")).encode("cp1252"),
    "a column of notes": "\n".join(["I,Q,note"] + [f"{row},ok" for row in ROWS]).encode(),
    "units row": CLEAN.replace("I,Q", "I,Q\n[V],[V]").encode(),
    "commented header": "\n".join(["# Q I"] + [f"{q},{i}" for i, q in VALUES]).encode(),
    "a comment": "\n".join(["% taken at low power", *ROWS]).encode(),
    "no header": "\n".join(ROWS).encode(),
    "time column": "\n".join(f"{k * 1e-6},{row}" for k, row in enumerate(ROWS)).encode(),
    "unnamed index": "\n".join([",real,imag"] + [f"{k},{row}" for k, row in enumerate(ROWS)]).encode(),
    "Q first, quoted": "\n".join(['"q (V)","i (V)"'] + [f'"{q}","{i}"' for i, q in VALUES]).encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_csv_reads_the_same_however_it_was_saved(spelling, tmp_path):
    (path := tmp_path / "iq.CSV").write_bytes(SPELLINGS[spelling])
    np.testing.assert_allclose(open_samples(path).read(0, 99), [VALUES @ [1, 1j]], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("I,Q\n", "no rows"),
        (CLEAN + "0.5", "line 42"),
        (CLEAN + "nan,0.1\n", "line 42"),
        (CLEAN.replace(ROWS[0], "0.1,oops"), "line 2"),
        (CLEAN.replace(ROWS[0], "n/a,0.1"), "line 2"),
        (CLEAN.replace(ROWS[5], "#DIV/0!,0.1"), "line 7"),
        (CLEAN.replace("I,Q", "Magnitude,Phase"), "as I and Q"),
        (CLEAN.replace("I,Q", "# amplitude,phase_rad"), "as I and Q"),
        (CLEAN.replace("I,Q", "40,1000000"), "line 1 is too large"),
        ("\n".join(f"{i:.4f}".replace(".", ",") for i in VALUES[:, 0]), "which columns"),
        ("\n".join(f"{k // 3},{i}" for k, i in enumerate(VALUES[:, 0])), "which columns"),
        (CLEAN.replace(".", ",").replace("I,Q", ""), "which columns"),
    ],
)
def test_damaged_csv_names_the_cause(text, cause, tmp_path):
    (path := tmp_path / "iq.csv").write_text(text)
    with pytest.raises(BadInput, match=cause):
        open_samples(path)


def write_sigmf(folder, data, **info):
    (folder / "x.sigmf-data").write_bytes(data)
    (folder / "x.sigmf-meta").write_text(json.dumps({"global": {f"core:{k}": v for k, v in info.items()}}))
    return folder / "x"


@pytest.mark.parametrize(
    ("datatype", "parts"),
    [
        ("cf32_le", np.array([0.5, -1], "<f4")),
        ("cf64_be", np.array([0.5, -1], ">f8")),
        ("ci16_le", np.array([16384, -32768], "<i2")),
        ("ci32_be", np.array([2**30, -(2**31)], ">i4")),
        ("cu8", np.array([192, 0], "u1")),
    ],
)
def test_every_type_has_full_scale_one(datatype, parts, tmp_path):
    assert open_samples(write_sigmf(tmp_path, parts.tobytes(), datatype=datatype)).read(0, 1).tolist() == [
        [0.5 - 1j]
    ]


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        ({"datatype": "complex"}, "datatype"),
        ({"datatype": "cf32_le", "sample_rate": -1}, "sample_rate"),
        ({"datatype": "cf32_le", "num_channels": 0}, "num_channels"),
        ({"datatype": "cf32_le"}, "sample 1 is NaN"),
    ],
)
def test_damaged_sigmf_names_the_cause(info, cause, tmp_path):
    with pytest.raises(BadInput, match=cause):
        open_samples(write_sigmf(tmp_path, np.array([1, np.nan], np.complex64).tobytes(), **info)).read(0, 2)
