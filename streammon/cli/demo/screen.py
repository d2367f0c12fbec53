"""What the demo shows in the terminal. It is a sink, so it sees what any subscriber would."""

import asyncio
import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table

from streammon.alerts.alert import Alert
from streammon.alerts.wording import alert_line
from streammon.cli.demo.ward import BEDS
from streammon.monitor.beds.bed import Bed
from streammon.monitor.sinks.sink import Sink
from streammon.research.simulation import patient

_HEADINGS = {
    "incremental_slope": "slope",
    "correlation_dimension": "dimension",
    "ar_distance": "AR dist.",
    "spectral_entropy": "entropy",
    "seizure_probability": "seizure",
    "heart_rate_bpm": "rate",
}
_SHOWN = {"bed-1": ("T4", "ECG"), "bed-2": ("II",), "bed-3": ("T3",)}
_LATEST_ALERT_S = 30  # after an event's end


class Screen(Sink):
    def __init__(self) -> None:
        self.console = Console(highlight=False, markup=False)
        self._live = Live(console=self.console, auto_refresh=False, transient=True)
        self._following = False
        self._alerts: dict[str, Alert] = {}
        self._times_s = {bed.stream: 0.0 for bed in BEDS}
        self._channels: dict[str, dict[str, Any]] = {}
        self._measured = asyncio.Event()

    def introduce(self, samples_address: str, http_url: str, speed: int) -> None:
        self.console.print(
            f"A simulated ward of {len(BEDS)} beds with EEG and ECG, sent at {speed} times real time.\n"
            f"Dashboard: {http_url}   Samples: {samples_address}\n"
        )

    @contextlib.contextmanager
    def following(self) -> Iterator[None]:
        self._following = True
        with self._live if self.console.is_terminal else contextlib.nullcontext():
            yield
        self._following = False

    async def reached(self, time_s: float) -> None:
        while min(self._times_s.values()) < time_s:
            self._measured.clear()
            await self._measured.wait()

    def alert(self, alert: Alert, state: str) -> None:
        self._alerts[alert.id] = alert
        if state in ("raised", "ended"):
            style = "green" if state == "ended" else "yellow" if alert.priority == "low" else "bold red"
            self.console.print(alert_line(alert, state), style=style, soft_wrap=not self.console.is_terminal)

    def measures(self, stream: str, message: bytes) -> None:
        if stream not in self._times_s:  # the user's own
            return
        measures = msgspec.json.decode(message)
        self._times_s[stream] = time_s = measures["time_s"]
        self._measured.set()
        if self._following and self.console.is_terminal and time_s % 4 == 0:
            self._channels[stream] = measures["channels"]
            self._live.update(self._table(time_s), refresh=stream == BEDS[0].stream)

    def summarise(self, streams: Sequence[Bed], wall_s: float) -> None:
        table = Table("bed", "simulated", "alert", "raised", box=box.SIMPLE_HEAD)
        for column in table.columns:
            column.no_wrap = True
        unexplained = dict(self._alerts)
        for bed in BEDS:
            starts = [start for start, _ in bed.events.values()]
            for (event, (start, end)), following in zip(
                bed.events.items(), [*starts[1:], math.inf], strict=True
            ):
                until = min(end + _LATEST_ALERT_S, following)
                during = [
                    a for a in unexplained.values() if a.stream == bed.stream and start < a.raised_s <= until
                ]
                rows = [_cells(unexplained.pop(alert.id)) for alert in during] or [["missed"]]
                for cells in rows:
                    table.add_row(bed.stream, f"{event}, {start}-{end} s", *cells)
        for alert in unexplained.values():
            table.add_row(alert.stream, "nothing", *_cells(alert))
        self.console.print("\nSummary: what was simulated, and the alerts raised", style="bold")
        self.console.print(table)
        self.console.print(
            f"{patient.STORY_S} s of {len(streams)} beds analysed in {wall_s:.0f} s; "
            f"{sum(each.feed.missing for each in streams)} missing samples, "
            f"{sum(each.counts.skipped_dimensions for each in streams)} windows skipped.\n"
            "Next: docs/tutorial.md, or `streammon run` and your own signal."
        )

    def _table(self, time_s: float) -> Table:
        table = Table(
            "bed",
            "channel",
            title=f"\n{time_s:.0f} of {patient.STORY_S} s",
            title_justify="left",
            box=box.SIMPLE_HEAD,
        )
        for heading in _HEADINGS.values():
            table.add_column(heading, justify="right")
        for stream, channels in sorted(self._channels.items()):
            for name in _SHOWN[stream]:
                table.add_row(stream, name, *(_number(channels[name][key]) for key in _HEADINGS))
        return table


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}" if value < 20 else f"{value:.0f}"


def _cells(alert: Alert) -> list[str]:
    return [alert.kind, f"{alert.raised_s:.0f} s"]
