"""Recordings that were killed, cut short, damaged or changed on the way; and limits on them."""

import errno
import json
import subprocess
import sys
from contextlib import closing
from xml.etree import ElementTree

import pytest
import sigmf

from hil.bench import load_bench
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig
from hil.radios.emulator.emulator import Emulator
from hil.radios.twin.settings import TwinSettings
from hil.recording import writer
from support import SHORT_FRAMES, wait_until

FRAME_BYTES = 4 * 34_500  # a little over one of the default bench's


def test_a_killed_capture_replays(hil, tmp_path):
    data = tmp_path / "a.sigmf-data"
    with subprocess.Popen(
        [sys.executable, "-c", "from hil.cli import main; main()", "capture", "-o", data]
    ) as process:
        wait_until(lambda: data.exists() and data.stat().st_size > 5 * FRAME_BYTES, timeout_s=90)
        process.kill()
    outcome = hil("replay", data, "--json")
    assert (outcome.status, "not closed cleanly" in outcome.err) == (0, True)
    assert outcome.report["frames"] == pytest.approx(data.stat().st_size / FRAME_BYTES - 0.5, abs=1)
    sigmf.fromfile(data.with_suffix(".sigmf-meta")).validate()


def test_a_full_disk_ends_the_capture_muted_and_what_was_written_replays(hil, tmp_path, monkeypatch):
    real_write = writer.SigmfWriter.write

    class Full:
        """Takes three bytes more, and then nothing, metadata included."""

        def __init__(self, file):
            self.file, self.room = file, 3

        def __getattr__(self, name):
            return getattr(self.file, name)

        __enter__, __exit__ = (lambda self: self), (lambda self, *_: self.file.close())

        def write(self, data=b""):
            if not self.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            written, self.room = self.file.write(data[: self.room]), 0
            patch.setattr("pathlib.Path.write_bytes", self.write)
            return written

    def write(self, samples):
        if self.count > 200_000:
            self._file = Full(self._file)
        real_write(self, samples)

    with Emulator(TwinSettings(), patient=True) as emulator, monkeypatch.context() as patch:
        patch.setattr(writer.SigmfWriter, "write", write)
        outcome = hil(
            "capture", "pluto-loopback", {"radio.uri": emulator.uri}, "--transmit", "-o", tmp_path / "a"
        )
        assert (outcome.status, "No space left" in outcome.err, emulator.board.output().silent) == (
            3,
            True,
            True,
        )
    replayed = hil("replay", tmp_path / "a", "--json")
    assert (replayed.status, replayed.report["frames"] >= 5, replayed.report["symbol_errors"]) == (0, True, 0)


def test_one_changed_bit_is_noticed_and_named(hil, tmp_path):
    for name in "ab":
        hil("capture", SHORT_FRAMES, "-o", tmp_path / name, "--frames", 3)
    data = bytearray((path := tmp_path / "b.sigmf-data").read_bytes())
    data[9000] ^= 1
    path.write_bytes(data)
    outcome = hil("replay", tmp_path, "--json")
    assert (outcome.status, len(outcome.report["recordings"])) == (1, 2)
    assert [line for line in outcome.err.splitlines() if "damaged" in line] == [
        "warning: b.sigmf-data is damaged: it fails its checksum"
    ]


def test_changed_settings_are_marked_and_honoured(hil, tmp_path):
    bench = load_bench(None, {**SHORT_FRAMES, "scheme.receiver": "gain", "radio.buffer_samples": 8192})
    changes = [
        {"radio.sample_rate": 1e6},
        {"scheme.name": "ofdm"},
        {"drive.ibo_db": 1, "scheme.receiver": "none"},
    ]
    frames = []

    def observe(*_):
        frames.append(None)
        if len(frames) % 5 == 0:
            engine.change(rig.bench.changed(changes.pop(0))) if changes else engine.stop()

    with closing(Rig(bench)) as rig:
        engine = Engine(rig, Limits(real_time=False), tmp_path / "a", observe)
        live = engine.run()
    assert "radio.sample_rate cannot change while recording" in engine.refusals.get_nowait()
    replayed = hil("replay", tmp_path / "a", "--check", "--json")

    def counts(report):
        return [(one["bench"], one["frames"], one["symbol_errors"]) for one in (*report["earlier"], report)]

    assert (replayed.status, len(counts(live)), counts(replayed.report)) == (0, 3, counts(live))
    sigmf.fromfile(tmp_path / "a.sigmf-meta").validate()


def test_limits_gate_runs_and_replays(hil, tmp_path):
    (gate := tmp_path / "gate.toml").write_bytes("[limits]\r\nmax_aclr_dbc = -40\r\n".encode("utf-16"))
    capture = ("capture", "-o", tmp_path / "a", "--frames", 2, "--force", "--json")
    strict = hil(*capture, {"limits.max_ser": 1e-5})
    assert (strict.status, strict.report["symbol_errors"], "95% bound" in strict.err) == (1, 0, True)
    assert hil(*capture, {"limits.max_ser": 1e-2}).report["passed"] is True
    for options, status in (((), 0), (("--limits", gate, "--check"), 1)):
        assert hil("replay", tmp_path, *options, "--junit", tmp_path / "j.xml").status == status
    (failed,) = ElementTree.parse(tmp_path / "j.xml").findall(".//testcase[failure]")
    assert failed.get("name") == "max_aclr_dbc"
    assert hil("replay", tmp_path, "--junit", gate).refused("gate.toml exists")
    unmeasured = hil(
        "run", {"scheme.samples_per_symbol": 2, "limits.max_aclr_dbc": -1}, "--frames", 1, "--json"
    )
    assert (unmeasured.status, json.dumps(unmeasured.report["limits"][0]["value"])) == (1, "null")
