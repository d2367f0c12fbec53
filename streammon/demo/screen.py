"""What the demo shows. It is a sink, so it sees what any subscriber would."""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import Any

import msgspec
from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table

from streammon.alerts.alert import Alert
from streammon.alerts.wording import alert_line
from streammon.monitor.live_stream import LiveStream
from streammon.simulation import patient
from streammon.sinks.sink import Sink

_HEADINGS = {
    "incremental_slope": "slope",
    "correlation_dimension": "dimension",
    "ar_distance": "AR dist.",
    "spectral_entropy": "spectral",
    "wavelet_entropy": "wavelet",
    "seizure_evidence": "seizure",
}
_FOCUS = "T4"
_PLAIN_LINE_EVERY_S = 20


class Screen(Sink):
    def __init__(self) -> None:
        self.console = Console(highlight=False, markup=False)
        self._live = Live(console=self.console, auto_refresh=False, transient=True)
        self._following = False
        self._alerts: dict[str, Alert] = {}
        self._time_s = 0.0
        self._measured = asyncio.Event()

    def introduce(self, samples_address: str, http_url: str, speed: int) -> None:
        self.console.print(
            f"A simulated patient, {len(patient.CHANNELS)} EEG channels at {patient.RATE} Hz, "
            f"sent at {speed} times real time.\nDashboard: {http_url}   Samples: {samples_address}\n"
        )

    @contextlib.contextmanager
    def following(self) -> Iterator[None]:
        self._following = True
        with self._live if self.console.is_terminal else contextlib.nullcontext():
            yield
        self._following = False

    async def reached(self, time_s: float) -> None:
        while self._time_s < time_s:
            self._measured.clear()
            await self._measured.wait()

    def alert(self, alert: Alert, state: str) -> None:
        self._alerts[alert.id] = alert
        style = {"raised": "bold yellow", "ended": "green"}.get(state, "yellow")
        self.console.print(alert_line(alert, state), style=style, soft_wrap=not self.console.is_terminal)

    def measures(self, stream: str, message: bytes) -> None:
        measures = msgspec.json.decode(message)
        self._time_s, channels = measures["time_s"], measures["channels"]
        self._measured.set()
        if not self._following or self._time_s % 4:
            return
        if self.console.is_terminal:
            self._live.update(self._table(channels), refresh=True)
        elif self._time_s % _PLAIN_LINE_EVERY_S == 0:
            values = "  ".join(f"{word} {_number(channels[_FOCUS][key])}" for key, word in _HEADINGS.items())
            self.console.print(f"{self._time_s:4.0f} s {self._scene():10} {_FOCUS}: {values}", soft_wrap=True)

    def summarise(self, stream: LiveStream, wall_s: float) -> None:
        table = Table("simulated", "alert", "onset", "raised", "ended", "channels", box=box.SIMPLE_HEAD)
        table.columns[0].no_wrap = True
        events = {"slow drift": patient.DRIFT_S, "seizure": patient.SEIZURE_S}
        unexplained = dict(self._alerts)
        for event, (start, end) in events.items():
            during = [alert for alert in self._alerts.values() if start < alert.raised_s <= end]
            for cells in [_cells(unexplained.pop(alert.id)) for alert in during] or [["missed"]]:
                table.add_row(f"{event}, {start}-{end} s", *cells)
        for alert in unexplained.values():
            table.add_row("nothing", *_cells(alert))
        self.console.print("\nSummary: what was simulated, and the alerts raised", style="bold")
        self.console.print(table)
        self.console.print(
            f"{stream.received} samples ({patient.STORY_S} s) analysed in {wall_s:.0f} s; "
            f"{stream.missing} missing, {stream.skipped_dimensions} windows skipped.\n"
            "Next: `streammon run`, then `streammon replay FILE` with your own recording."
        )

    def _scene(self) -> str:
        if patient.SEIZURE_S[0] <= self._time_s < patient.SEIZURE_S[1]:
            return "seizure"
        return "slow drift" if patient.DRIFT_S[0] <= self._time_s < patient.DRIFT_S[1] else "background"

    def _table(self, channels: dict[str, dict[str, Any]]) -> Table:
        alerting = {name for a in self._alerts.values() if a.ended_s is None for name in a.channels}
        learning = "; learning the baseline" if channels[_FOCUS]["deviation"] is None else ""
        title = f"\n{self._time_s:.0f} of {patient.STORY_S} s. Simulating: {self._scene()}{learning}"
        table = Table(
            "channel", title=title, title_justify="left", caption="entropies in nats", box=box.SIMPLE_HEAD
        )
        for heading in _HEADINGS.values():
            table.add_column(heading, justify="right")
        for name, values in channels.items():
            style = "bold yellow" if name in alerting else None
            table.add_row(name, *(_number(values[key]) for key in _HEADINGS), style=style)
        return table


def _number(value: float | None) -> str:
    return f"{'-':>5}" if value is None else f"{value:5.2f}"


def _cells(alert: Alert) -> list[str]:
    times = ["open" if t is None else f"{t:.0f} s" for t in (alert.onset_s, alert.raised_s, alert.ended_s)]
    return [alert.kind, *times, " ".join(alert.channels)]
