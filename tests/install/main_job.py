"""Runs the compiled loop-back example on whichever rmaccess this Python imports.

Prints where the blocks came from, and the share of users found.
"""

import runpy
import sys

from gnuradio import rmaccess
from PyQt5.QtWidgets import QApplication

application = QApplication([])
flowgraph = runpy.run_path(sys.argv[1])["loopback"]()
source = rmaccess.traffic_source(8, flowgraph.get_users(), seed=1, slots=50)
flowgraph.disconnect(flowgraph.traffic, flowgraph.throttle)
flowgraph.connect(source, flowgraph.throttle)
flowgraph.run()
print(rmaccess.__file__, flowgraph.scoreboard.totals()["found_share"], sep="\n")
