"""Run by the fork server as it starts, so that each local worker begins with its code and kernels loaded."""

import importlib
import os
import signal

from streammon.core.memory import collect_seldom, exempt_from_collection
from streammon.core.processes import IS_FORK_SERVER

if os.environ.pop(IS_FORK_SERVER, None):
    for number in (signal.SIGINT, signal.SIGTERM):  # the server ends with the monitor
        signal.signal(number, signal.SIG_IGN)
    collect_seldom()
    importlib.import_module("streammon.monitor.workers.local")
    importlib.import_module("streammon.pipeline.warm_up").load_kernels(all_kernels=False)
    exempt_from_collection()
