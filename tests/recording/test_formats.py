"""The same samples in every container, written by other libraries than our readers."""

import json
import struct
import tarfile
import tracemalloc
import wave

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

from hil.errors import BadInput
from hil.recording.readers import open_samples
from support import DATA, needs_data

CODES = np.random.default_rng(0).integers(-128, 128, (600, 2))
SAMPLES = CODES @ [1, 1j] / 128
WORDS = (CODES * 256).astype("<i2")


def wav(path, parts=WORDS):
    scipy.io.wavfile.write(path, 48000, parts)


def wav24(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(
            b"".join(int(code << 16).to_bytes(3, "little", signed=True) for code in CODES.ravel())
        )


def mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["y"] = np.rec.fromarrays([SAMPLES.real, SAMPLES.imag], names="real,imag")[None]
        file["Fs"] = [[48000.0]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def sigmf_pair(path, data=WORDS.tobytes(), captures=({"core:sample_start": 0},), **info):  # noqa: B008
    info = {"core:datatype": "ci16_le", "core:version": "1.2.0", "core:sample_rate": 48000, **info}
    path.with_suffix(".sigmf-data").write_bytes(data)
    path.with_suffix(".sigmf-meta").write_text(json.dumps({"global": info, "captures": captures}))


def archive(path):
    sigmf_pair(path)
    with tarfile.open(path, "w") as file:
        for end in (".sigmf-data", ".sigmf-meta"):
            file.add(path.with_suffix(end), f"inside/x{end}")
            path.with_suffix(end).unlink()


WRITERS = {
    "a.cf32": SAMPLES.astype("<c8").tofile,
    "a.CS16": WORDS.tofile,
    "a.cs8": CODES.astype("i1").tofile,
    "a.cu8": (CODES + 128).astype("u1").tofile,
    "a.cu32": ((CODES + 128) << 24).astype("<u4").tofile,
    "gqrx_20260101_120000_915000000_48000_fc.raw": SAMPLES.astype("<c8").tofile,
    "a_48ksps.cs16": WORDS.tofile,
    "unclear_2p4Msps.cs16": WORDS.tofile,
    "version4.mat": lambda path: scipy.io.savemat(path, {"y": SAMPLES}, format="4"),
    "16.wav": wav,
    "wav-misnamed.cf32": wav,
    "8.wav": lambda path: wav(path, (CODES + 128).astype("u1")),
    "24.wav": wav24,
    "float.wav": lambda path: wav(path, (CODES / 128).astype("f4")),
    "complex.npy": lambda path: np.save(path, SAMPLES),
    "big-endian.npy": lambda path: np.save(path, SAMPLES.astype(">c8")[:, None]),
    "columns.npy": lambda path: np.save(path, WORDS),
    "rows.npy": lambda path: np.save(path, CODES.T / 128),
    "fs.mat": lambda path: scipy.io.savemat(path, {"y": SAMPLES, "fs": 48000}, do_compression=True),
    "analyser.mat": lambda path: scipy.io.savemat(path, {"Y": SAMPLES[:, None], "XDelta": 1 / 48000}),
    "words.mat": lambda path: scipy.io.savemat(path, {"y": WORDS, "note": "text"}),
    "hdf5.mat": mat73,
    "a.sigmf": archive,
    "header.sigmf-meta": lambda path: sigmf_pair(
        path, b"junk!" + WORDS.tobytes(), [{"core:header_bytes": 5}]
    ),
}
RATED = ("gqrx", "ksps", "wav", "fs.", "analyser", "hdf5", "sigmf")


@pytest.mark.parametrize("name", WRITERS)
def test_every_container_reads_the_same(name, tmp_path):
    WRITERS[name](tmp_path / name)
    file = open_samples(tmp_path / name)
    assert np.concatenate([file.read(0, 77), file.read(77, 9999)], axis=1).tolist() == [SAMPLES.tolist()]
    assert file.sample_rate == (pytest.approx(48000) if any(part in name for part in RATED) else None)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0, 1 / 3])
def test_a_truncated_file_is_refused(name, kept, hil, tmp_path):
    WRITERS[name](path := tmp_path / name)
    data = path.read_bytes()
    path.write_bytes(data[: kept and min(int(len(data) * kept), 2500) // 2 * 2 + 1])
    assert hil("analyze", path).refused(path.stem)


def test_damage_can_be_accepted(hil, tmp_path):
    wav(path := tmp_path / "a.wav")
    path.write_bytes(path.read_bytes()[:-400])
    assert hil("analyze", path).refused("states 600", "holds 500", "--accept-damage")
    outcome = hil("analyze", path, "--accept-damage", "--json")
    assert (outcome.report["samples"], "cut short" in outcome.err) == (500, True)
    sigmf_pair(path, **{"core:sha512": "00"})
    assert hil("analyze", path.with_suffix(".sigmf-data")).refused("checksum")


@pytest.mark.parametrize("stated", [0, 400, 0xFFFFFFFF])
def test_a_wav_longer_than_its_header_is_read_whole(stated, tmp_path):
    wav(path := tmp_path / "a.wav")
    data = path.read_bytes()
    path.write_bytes(data[:40] + struct.pack("<I", stated) + data[44:])
    assert (open_samples(path).count, "all 600" in open_samples(path).warnings[0]) == (600, True)
    path.write_bytes(data + b"LIST" + struct.pack("<I", 4) + b"INFO")
    assert (open_samples(path).count, open_samples(path).warnings) == (600, [])


def test_variables_and_channels_are_picked_by_name(hil, tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": SAMPLES, "both": np.array([SAMPLES, 2 * SAMPLES]).T})
    assert hil("analyze", path).refused("a.mat:NAME", "x or both")
    assert hil("analyze", f"{path}:y").refused("no array 'y'")
    assert hil("analyze", f"{path}:both:2").refused("0 to 1")
    assert open_samples(tmp_path / "a.mat:both:1").read(0, 9).tolist() == [(2 * SAMPLES[:9]).tolist()]


def test_what_cannot_be_known_is_asked_for(hil, tmp_path):
    WORDS.tofile(path := tmp_path / "renamed.bin")
    assert hil("analyze", path).refused("--format")
    assert hil("analyze", path, "--format", "words").refused("--format", "words")
    assert hil("analyze", path, "--format", "cf32").refused("NaN or absurdly large")
    assert hil("analyze", path, "--format", "cs16", "--bandwidth", 1e3).refused("--rate")
    wav(path)
    for flags, rate, origin in (((), 48000, "the WAV header"), (("--rate", "1 MHz"), 1e6, "--rate")):
        report = hil("analyze", path, *flags, "--json").report
        assert (report["sample_rate"], report["sample_rate_from"]) == (rate, origin)


def test_nothing_is_unpickled(tmp_path):
    np.save(path := tmp_path / "a.npy", np.array([{}, {}], object))
    with pytest.raises(BadInput, match="no plain array"):
        open_samples(path)


def test_old_metadata_is_read_with_a_warning(tmp_path):
    old = {"core:version": "0.0.2", "core:datatype": "ci32_le", "sdrangel:rx_bits": 24}
    sigmf_pair(tmp_path / "a", captures=[{}], **old)
    assert ["old or" in one or "24-bit" in one for one in open_samples(tmp_path / "a").warnings] == [
        True,
        True,
    ]


def test_long_text_is_read_in_pieces_and_a_late_fault_is_found(tmp_path):
    text = "".join(f"{i / 128},{q / 128}\n" for i, q in CODES) * 80
    (path := tmp_path / "a.csv").write_text(text)
    assert open_samples(path).read(47400, 10**6).tolist() == [SAMPLES.tolist()]
    path.write_text(text + "1,\n")
    with pytest.raises(BadInput, match="line 48001"):
        open_samples(path)


def test_memory_does_not_grow_with_the_file(hil, tmp_path):
    peaks = []
    for copies in (4000, 24000):
        np.tile(WORDS, (copies, 1)).tofile(tmp_path / "a.cs16")
        tracemalloc.start()
        assert hil("analyze", tmp_path / "a.cs16", "--json").report["samples"] == 600 * copies
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@needs_data
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dot11a_24mbps_conducted.cs16", (21440, -13.61, 9.92)),
        ("modes1.cu8", (356868, -14.22, 17.20)),
        ("dmr_call_48k.sigmf-meta", (81600, -2.93, 4.35)),
        ("sigmf_logo.sigmf-data:0", (288000, -15.69, 6.10)),
        ("sigmf_logo:1", (288000, -15.70, 6.50)),
        ("repacked/dot11a_ci16.sigmf-meta", (21440, -13.61, 9.92)),
        ("repacked/modes1_cu8.sigmf", (100000, -12.90, 15.87)),
        ("repacked/modes1_1090000000Hz_IQ.wav", (100000, -12.90, 15.87)),
        ("repacked/dpa200_in_out_2ch.sigmf-meta:0", (7680, -8.70, 8.70)),
        ("repacked/dpa200_in_out_2ch.sigmf-meta:1", (7680, 1.33, 6.73)),
    ],
)
def test_other_people_s_recordings(name, expected, hil):
    report = hil("analyze", DATA / "recordings" / name, "--json").report
    assert (report["samples"], report["power_dbfs"], report["papr_db"]) == pytest.approx(expected, abs=0.01)


@needs_data
def test_metadata_with_no_samples(hil):
    name = DATA / "recordings" / "sdrangel_pluto_meta_only.sigmf-meta"
    assert hil("analyze", name).refused("samples are missing")
