import csv

import numpy as np
import pytest
from window_operator import Operator

from support import SHORT_FRAMES


@pytest.fixture
def operator(qtbot, tmp_path):
    changes = {"scheme.name": "qam", "scheme.receiver": "gain", "twin.pa": "rapp-hard", **SHORT_FRAMES}
    operator = Operator(qtbot, None, changes)
    operator.session.folder = tmp_path
    operator.tab(operator.window.procedures)
    return operator


def run(operator, title, wait=True, **options):
    panel = operator.window.procedures
    operator.pick(panel.kind, title)
    for name, text in options.items():
        operator.type(panel.page.editors[f"option.{name}"], text)
    operator.click(panel.run_button)
    if wait:
        operator.until(lambda: not operator.session.in_procedure and panel.run_button.isEnabled())
    return panel


def test_a_sweep_grows_is_cancelled_and_resumes(operator, tmp_path):
    errors, leakage = operator.board.results
    operator.start(frames=1)
    # The third point makes no errors, and would run for days.
    options = {"vary": "twin.snr_db=10,14,60", "max_symbols": "1e12", "folder": "out"}
    panel = run(operator, "Sweep", wait=False, **options)
    operator.sees(lambda shown: shown.bench.twin.snr_db == 60)
    assert (panel.progress.value(), operator.window.forms.isEnabled()) == (67, False)
    operator.window.open("twin")
    assert "cancel it first" in operator.message
    operator.click(panel.cancel_button)
    operator.until(lambda: "cancelled" in operator.message)
    rows = list(csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines()))
    drawn = np.array([errors.traces[0].xData, errors.traces[0].yData, leakage.traces[0].yData]).T
    keys = ("twin.snr_db", "ser", "aclr_lower_dbc", "aclr_upper_dbc")
    stored = np.array([[row[key] for key in keys] for row in rows], float)
    assert drawn == pytest.approx(np.c_[stored[:, :2], stored[:, 2:].max(axis=1)])
    assert (len(rows), operator.session.shown) == (2, None)

    run(operator, "Sweep", wait=False)
    assert operator.sees(frames=1).bench.twin.snr_db == 60
    assert len(errors.traces[0].xData) == 2


def test_wrong_options_are_explained_and_nothing_runs(operator, tmp_path):
    panel = run(operator, "Sweep", errors="many")
    assert "whole number" in panel.page.notes["option.errors"].text()
    assert "drive.ibo_db" in run(operator, "Sweep", errors=5, vary="drive.ibo=1,2").problem.text()
    (tmp_path / "kept.json").write_text("mine")
    run(operator, "Predistort", file="kept.json")
    assert ("exists" in operator.message, (tmp_path / "kept.json").read_text()) == (True, "mine")
    assert len(list(tmp_path.iterdir())) == 1


def test_the_back_off_search_draws_the_edge_that_it_reports(operator):
    panel = run(operator, "Back-off search", max_ser=0.01, max_aclr_dbc=-30, from_db=6, to_db=0)
    found_db = float(panel.result.text().split("back-off")[1].split()[0])
    back_offs, levels = operator.board.results[1].traces[0].getData()
    assert back_offs[levels <= -30].min() == found_db > back_offs.min()


def test_an_amplifier_is_measured_and_then_predistorted_live(operator, tmp_path):
    panel = run(operator, "Measure the amplifier", file="pa.json")
    inputs_dbm, gains_db = operator.board.results[0].traces[0].getData()
    compression_dbm = float(panel.result.text().split("compression: input")[1].split()[0])
    assert np.interp(compression_dbm, inputs_dbm, gains_db) == pytest.approx(-1, abs=0.05)
    assert (tmp_path / "pa.json").is_file()

    operator.window.change("twin.pa", "saleh")
    operator.window.change("drive.ibo_db", 9)
    run(operator, "Predistort", iterations=2)
    history_db = operator.board.results[0].traces[0].yData
    assert (len(history_db), history_db[-1] < history_db[0] - 10) == (3, True)
    operator.tab(operator.window.tabs.widget(0))
    levels = [operator.start().report["aclr_upper_dbc"]]
    for _ in range(2):
        operator.click(operator.window.controls.dpd)
        levels.append(operator.sees().report["aclr_upper_dbc"])
    assert max(levels[0], levels[2]) < levels[1] - 10
