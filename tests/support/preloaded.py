"""What the parent of every `Forked` process has loaded."""

import importlib

from streammon.pipeline.warm_up import compile_kernels

for module in (
    "cli.app",
    "monitor.service",
    "offline.analysis.recording",
    "offline.reports.page",
    "offline.reports.signal_figure",
    "offline.reports.trend_figure",
):
    importlib.import_module(f"streammon.{module}")
compile_kernels()
