"""A new measure, alarm, source, format or sink is its own code and one entry in a list."""

import asyncio
import contextlib

import numpy as np

import streammon
from streammon.alerts.slot import AlertSlot
from streammon.config.loading import load_config
from streammon.core.saved_state import Schema
from streammon.detectors.signals.alarm import Alarm
from streammon.monitor.service import serve
from streammon.monitor.sinks import registry as sinks
from streammon.monitor.sinks.sink import Sink
from streammon.pipeline import alarms, window_measures
from streammon.recordings import formats
from streammon.recordings.source import RecordedChannel, RecordingSource
from streammon.transport.sources import registry as sources
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background, with_rhythm

SIGNAL = with_rhythm(background(20), 10, 20)


class Loud(Alarm):
    NAME, RAISES, WATCHES, STATE = "loud", ("loud",), ("eeg",), Schema(slot="slot")

    def __init__(self, channels, settings):
        self.slot = AlertSlot(channels.stream, "loud", "medium")
        self.slots = [self.slot]

    def update(self, seen):
        if self.slot.alert or not seen.values["amplitude"].max() > 6:
            return []
        return [self.slot.open(seen.now, seen.now.time_s, (), "It is loud.", ())]


def spans(windows, _usable):
    return np.ptp(windows, axis=1)


def test_a_measure(monkeypatch):
    monkeypatch.setitem(window_measures.MEASURES, "span", lambda _: spans)
    with Rig() as rig:
        rig.feed(json_frames(SIGNAL))
        assert (
            rig.metric("span", stream="bed-1", channel="c0")
            == streammon.analyze(SIGNAL, 64).measures.span.iloc[-1]
        )


def test_an_alarm(monkeypatch, tmp_path):
    monkeypatch.setattr(alarms, "ALARMS", (*alarms.ALARMS, Loud))
    for frames, raised in ((slice(15), 1), (slice(15, 20), 0)):
        with Rig(tmp_path) as rig:
            rig.feed(json_frames(SIGNAL, run="a")[frames])
            rig.stop()
            assert rig.metric("alerts_total", stream="bed-1", kind="loud") == raised
            assert rig.metric("alert_active", stream="bed-1", kind="loud") == 1


def test_a_format(monkeypatch, tmp_path):
    def open_doubles(path):
        rows = np.fromfile(path)[:, np.newaxis]
        return RecordingSource(
            [RecordedChannel("Cz", "uV", 64, len(rows))], lambda _, start, end: rows[start:end]
        )

    monkeypatch.setitem(formats._READERS, ".doubles", open_doubles)
    SIGNAL.tofile(tmp_path / "a.doubles")
    assert streammon.analyze(tmp_path / "a.doubles").measures.equals(
        streammon.analyze(SIGNAL, 64, ["Cz"], unit="uV").measures
    )


def test_a_source_and_a_sink(monkeypatch, compiled):
    heard = []

    async def source(intake):
        for frame in json_frames(SIGNAL):
            intake.accept(frame)

    class Listener(Sink):
        def measures(self, stream, message):
            heard.append(stream)

    async def until_heard(_service):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(60):
                while len(heard) < 17:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)

    monkeypatch.setattr(sources, "SOURCES", (*sources.SOURCES, lambda *_: [source]))
    monkeypatch.setattr(sinks, "SINKS", (*sinks.SINKS, lambda *_: [Listener()]))
    serve(
        load_config({"zmq": {"pull": "", "publish": ""}, "http": {"address": "127.0.0.1:0"}}), [], until_heard
    )
    assert heard == ["bed-1"] * 17
