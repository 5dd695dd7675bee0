"""Regenerates the window's pictures in docs/images. Run under a display, or xvfb-run."""

import tempfile
from pathlib import Path

from pages import DOCS
from stage import Stage


def save(stage, name):
    stage.window.grab().save(str(DOCS / "images" / f"{name}.png"))


with Stage(
    None, {"scheme.name": "qam", "scheme.order": 64, "scheme.compare": "gain", "drive.ibo_db": 9}
) as stage:
    stage.wait(5)
    stage.window.dashboard.docks["Spectrum"].freeze_button.click()
    for ibo_db in (6, 4, 2):
        stage.window.change("drive.ibo_db", ibo_db)
        stage.wait(6)
    save(stage, "window")

with (
    Stage(None, {"scheme.name": "ofdm", "drive.ibo_db": 10}) as stage,
    tempfile.TemporaryDirectory() as folder,
):
    panel, stage.session.folder = stage.window.procedures, Path(folder)
    stage.window.tabs.setCurrentWidget(panel)
    panel.kind.setCurrentText("Back-off search")
    panel.page.editors["option.curves"].setText("scheme.receiver=none,cancel")
    panel.run_button.click()
    stage.until(lambda: stage.session.task.share > 0.8 and stage.session.shown)
    save(stage, "procedure")
