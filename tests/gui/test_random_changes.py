import random

import numpy as np
from PyQt5.QtWidgets import QComboBox
from window_operator import Operator

from support import SHORT_FRAMES

TYPED = {
    "twin.snr_db": (25, 40, "loud"),
    "twin.cfo_hz": (0, 900, -4000),
    "radio.sample_rate": ("1 MHz", 2e6, -1),
    "radio.cyclic_frames": (2, 5, 10**6),
    "link.payload_symbols": (512, 1024, 1000),
    "drive.level_dbfs": (-18, -14),
    "drive.dpd": ("no-such-file.json", " "),
    "limits.max_ser": (1e-3, 2),
}
CHOSEN = ("radio.mode", "twin.pa", "twin.channel", "twin.impairments")
SLOW = {"512", "1024"}  # PSKH orders whose points take minutes to spread


def change_something(operator, rng):
    controls, forms = operator.window.controls, operator.window.forms
    offered = [
        one for one in (*controls.lists.values(), *controls.numbers.values()) if not one.parent().isHidden()
    ]
    if rng.random() < 0.7:
        editor = rng.choice(offered)
    else:
        key = rng.choice([*TYPED, *CHOSEN])
        forms.section.setCurrentText(key.split(".")[0])
        editor = forms.page.editors[key]
        if key in TYPED:
            operator.type(editor, rng.choice(TYPED[key]))
    if isinstance(editor, QComboBox):
        texts = [editor.itemText(index) for index in range(editor.count())]
        editor.setCurrentText(rng.choice([text for text in texts if text not in SLOW]))
    elif editor in offered:
        editor.stepBy(rng.choice((-2, -1, 1, 2)))
    forms.apply_button.click()
    forms.revert_button.click()


def test_300_changes_while_streaming(qtbot):
    operator, rng, drawn = Operator(qtbot, None, SHORT_FRAMES), random.Random(0), set()
    session, board = operator.session, operator.board

    def check_what_is_drawn(shown, _):
        """pytest-qt fails the test if a slot raises."""
        assert shown.bench == session.target.bench
        if shown.view.spectra:
            assert len(board.spectrum.traces) == len(shown.view.spectra[-1].power)
            assert board.spectrum.traces[0].xData[0] == -shown.bench.radio.sample_rate / 2e6
        if shown.view.decisions:
            points = shown.view.projections[board.projection.currentIndex()].draw(shown.view.decisions.after)
            assert np.array_equal(board.after.newest, points)
        drawn.add(repr(shown.bench))

    session.measured.connect(check_what_is_drawn)
    operator.start(frames=1)
    changes = 0
    while changes < 300 or len(drawn) < 30:  # some are refused, and some overtaken before they are drawn
        before = session.target.bench
        change_something(operator, rng)
        if session.target.bench != before:
            changes += 1
            assert not (board.after.density.any() or board.spectrum.traces or board.gain.curves())
            # Some land while the engine is still busy with the one before.
            operator.sees(frames=0) if changes % 10 == 0 else qtbot.wait(rng.randrange(10))
            assert session.running, operator.message
    operator.window.open("twin")
    assert operator.sees().report["symbol_errors"] < 10
