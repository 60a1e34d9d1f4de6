"""Runs a compiled example until its monitor shows ID 1. The exit status is 1 if it never does."""

import runpy
import sys
import time
from pathlib import Path

from PyQt5.QtWidgets import QApplication, QTableView

PATIENCE_S = 300

application = QApplication([])
program = Path(sys.argv[1])
flowgraph = runpy.run_path(str(program))[program.stem]()
table = flowgraph.monitor.widget().findChild(QTableView).model()
flowgraph.show()
flowgraph.start()
found, deadline = False, time.monotonic() + PATIENCE_S
while not found and time.monotonic() < deadline:
    time.sleep(0.02)
    application.processEvents()
    found = any(table.index(row, 0).data() == "1" for row in range(table.rowCount()))
flowgraph.stop()
flowgraph.wait()
sys.exit(0 if found else 1)
