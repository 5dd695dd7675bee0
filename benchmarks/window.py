"""Does the default bench keep real time with the window open? Run under a display, or xvfb-run.

python benchmarks/window.py [SCREENSHOT.png]
"""

import sys
import time

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication

from hil_gui import theme
from hil_gui.target import open_target
from hil_gui.window import Window

STEP_S = 7

application = QApplication([])
theme.apply(application)
window = Window(open_target(None, {}))
window.show()
window.start()
while window.shown is None:
    application.processEvents()
    time.sleep(0.01)

for receiver in ("gain", "two-stage", "centroid", "cancel"):
    window.controls.lists["scheme.receiver"].setCurrentText(receiver)
    cpu_s = time.process_time()
    QTimer.singleShot(STEP_S * 1000, application.quit)
    application.exec()
    shown, cores = window.shown, (time.process_time() - cpu_s) / STEP_S
    share = shown.rate_achieved / shown.report["sample_rate"]
    print(f"{receiver:10} {share:.3f} of real time, {cores:.2f} cores")
if len(sys.argv) > 1:
    window.grab().save(sys.argv[1])
window.close()
