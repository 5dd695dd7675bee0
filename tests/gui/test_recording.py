import pytest
from PyQt5.QtCore import QPoint, Qt
from window_operator import Operator

from support import ROOT


def test_record_then_play_pause_seek_and_loop(qtbot, hil, tmp_path):
    operator = Operator(qtbot, None, {"scheme.name": "qam", "scheme.receiver": "gain", "twin.snr_db": 15})
    window, session, buttons, transport = (
        operator.window,
        operator.session,
        operator.buttons,
        operator.window.transport,
    )
    session.folder = tmp_path
    epoch = operator.start(frames=1).epoch
    operator.click(buttons.record_button)
    operator.sees(lambda shown: shown.epoch > epoch, frames=20)
    operator.pick(window.controls.lists["scheme.name"], "ofdm")
    operator.sees(frames=20)
    operator.click(buttons.record_button)
    operator.until(lambda: operator.message.startswith("Recorded"))
    (meta,) = tmp_path.glob("*.sigmf-meta")
    replayed = hil("replay", meta, "--check", "--json").report
    assert (replayed["check_passed"], len(replayed["earlier"])) == (True, 1)

    operator.click(buttons.replay_button)
    operator.click(transport.play_button)
    paused = operator.sees(lambda _: operator.status.startswith("Paused"), frames=1)
    qtbot.wait(150)
    assert (session.shown.report["samples"], paused.bench.scheme.name) == (paused.report["samples"], "qam")
    assert "replayed" in buttons.source_badge.text()
    assert not window.controls.lists["scheme.name"].isEnabled()

    qtbot.mouseClick(transport.slider, Qt.LeftButton, pos=QPoint(transport.slider.width() * 17 // 20, 8))
    operator.sees(lambda shown: shown.bench.scheme.name == "ofdm", frames=1)
    assert session.target.start == pytest.approx(0.85 * session.target.samples, rel=0.02)
    operator.pick(window.controls.lists["scheme.receiver"], "none")
    operator.click(transport.play_button)
    operator.until(lambda: operator.status == "The recording has ended")
    assert session.shown.report["samples"] == session.target.samples - session.target.start

    operator.click(transport.loop)
    operator.click(transport.play_button)
    first = operator.sees(lambda shown: shown.bench.scheme.name == "qam")
    assert "recorded receiver" in first.report["warnings"][0]
    operator.sees(lambda shown: shown.bench.scheme.receiver == "none")
    operator.sees(lambda shown: shown.bench.scheme.name == "qam")
    operator.click(buttons.back_button)
    assert operator.sees(frames=1).report["source"] == "simulated"


def test_a_loop_never_counts_a_frame_twice_and_takes_another_receiver(qtbot):
    operator = Operator(qtbot)
    window, counts = operator.window, []
    operator.click(operator.buttons.open_button)
    operator.choose_file(ROOT / "captures" / "aptbm-gan-doherty.sigmf-meta")
    operator.until(lambda: operator.status == "The recording has ended")
    recorded = operator.session.shown.report
    operator.session.measured.connect(lambda shown, _: counts.append(shown.report["frames"]))
    operator.click(window.transport.loop)
    operator.pick(window.controls.lists["scheme.receiver"], "gain")
    plain = operator.sees(lambda shown: shown.lap > 2, frames=recorded["frames"])
    assert plain.report["symbol_errors"] > 10 * recorded["symbol_errors"]
    assert max(counts) == recorded["frames"]


@pytest.mark.parametrize("kept_bytes", [0, 100_000])
def test_a_damaged_recording_says_so(qtbot, tmp_path, kept_bytes):
    for source in (ROOT / "captures").glob("aptbm-gan-doherty.*"):
        content = source.read_bytes()
        (tmp_path / source.name).write_bytes(
            content[:kept_bytes] if source.suffix.endswith("data") else content
        )
    operator = Operator(qtbot)
    operator.window.open(str(tmp_path / "aptbm-gan-doherty"))
    operator.until(lambda: "checksum" in operator.window.warnings.text() and not operator.session.running)
    assert "damaged" in operator.window.status.warning.text()
