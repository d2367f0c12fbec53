"""Lab Streaming Layer: finds the wanted outlets, follows each, and finds it again when it returns."""

import asyncio
import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from streammon.config.monitor_settings import Config
from streammon.core.arrays import as_samples
from streammon.core.channels import (
    Layout,
    infer_kinds,
    kind_in_stream,
    make_layout,
    plain_unit,
    stream_name_from,
    unique_names,
)
from streammon.core.errors import InputError
from streammon.core.markers import LONGEST_LABEL, label_of
from streammon.transport.network.connections import Connections
from streammon.transport.network.lsl import load_pylsl
from streammon.transport.sources.numbering import Numbering
from streammon.transport.sources.source import Intake, Source
from streammon.transport.sources.timed_rows import AcceptRows, TimedRows

_SEARCH_S, _POLL_S, _CONNECT_S = 0.25, 0.04, 5.0
# An outlet whose computer died closes no connection. It only falls silent, and stops answering searches.
_FORGET_S = 5.0
_RELEASE_S, _RETRY_S = 1.0, 2.0
_BUFFER_S, _VALUES_PER_PULL = 60, 2**18


logger = logging.getLogger(__name__)


def open_sources(config: Config, _connections: Connections) -> Iterator[Source]:
    if config.lsl.inlets:
        yield LslReceiver(config.lsl.inlets, config.lsl.names).run


class LslReceiver:
    def __init__(self, wanted: Sequence[str], names: Mapping[str, str]) -> None:
        self._lsl = load_pylsl()
        self._wanted, self._names = {each.lower() for each in wanted}, names
        self._seen: set[str] = set()  # the outlets that searches find, by uid
        self._first_seen: dict[str, float] = {}
        self._next_try: dict[str, float] = {}
        self._following: dict[str, str] = {}  # uids by stream
        self._owners: dict[str, tuple[str, str]] = {}  # each stream's source id and computer
        self._numberings: dict[str, Numbering] = {}
        self._marking: set[str] = set()  # the uids of the marker streams that are followed
        self._connections: dict[str, tuple[Any, TimedRows]] = {}  # by stream, each with its inlet

    async def run(self, intake: Intake) -> None:
        resolver = self._lsl.ContinuousResolver(forget_after=_FORGET_S)
        logger.info("looking for LSL streams: %s", ", ".join(sorted(self._wanted)))
        for wanted in self._wanted:
            intake.note_awaited(
                f"lsl {wanted}", f"no usable LSL stream has the name, type or source id {wanted}"
            )
        async with asyncio.TaskGroup() as tasks:
            while True:
                found = sorted(resolver.results(), key=lambda info: info.source_id())
                self._seen = {info.uid() for info in found}
                self._next_try = {uid: at for uid, at in self._next_try.items() if uid in self._seen}
                self._first_seen = {uid: self._first_seen.get(uid, time.monotonic()) for uid in self._seen}
                for info in filter(self._is_new, found):
                    if info.nominal_srate() <= 0:
                        self._marking.add(info.uid())
                        tasks.create_task(self._follow_markers(info, intake))
                    elif (name := self._free_name(info)) is not None:
                        self._following[name] = info.uid()
                        numbering = self._numberings.setdefault(name, Numbering(name, intake))
                        accept = partial(numbering.accept, device=f"{info.source_id()} on {info.hostname()}")
                        tasks.create_task(self._follow(name, info, accept, intake))
                await asyncio.sleep(_SEARCH_S)

    def _matches(self, info: Any) -> set[str]:
        return {info.name().lower(), info.type().lower(), info.source_id().lower()} & self._wanted

    def _is_new(self, info: Any) -> bool:
        is_due = time.monotonic() >= self._next_try.get(info.uid(), 0.0)
        return (
            bool(self._matches(info))
            and is_due
            and info.uid() not in (*self._following.values(), *self._marking)
        )

    def _free_name(self, info: Any) -> str | None:
        """None while the outlet that has the name may yet prove to be this one's predecessor."""
        if (name := self._name(info)) not in self._following:
            return name
        if time.monotonic() - self._first_seen[info.uid()] < 2 * _FORGET_S:
            return None
        logger.warning("%s: another LSL outlet has the same name and source id; give each its own", name)
        return f"{name[:55]}-{stream_name_from(info.uid())[:8]}"

    def _name(self, info: Any) -> str:
        """A second device of the same name must not pass for the first: it is on another patient."""
        source_id, host = device = info.source_id(), info.hostname()
        if source_id in self._names:
            return self._names[source_id]
        name = self._names.get(info.name()) or stream_name_from(info.name())
        if (owner := self._owners.setdefault(name, device)) == device:
            return name
        # Some programs have one source id on every computer.
        name = stream_name_from(f"{name[:31]}-{(host if source_id in ('', owner[0]) else source_id)[-32:]}")
        if self._owners.setdefault(name, device) == device:
            return name
        return stream_name_from(f"{name[:31]}-{host[-32:]}")

    async def _follow(self, name: str, found: Any, accept: AcceptRows, intake: Intake) -> None:
        uid = found.uid()
        try:
            if found.channel_format() == self._lsl.cf_string:
                raise InputError("it is text at a regular rate")
            inlet = self._lsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
            layout = _layout(await asyncio.to_thread(inlet.info, _CONNECT_S))
            await asyncio.to_thread(inlet.open_stream, _CONNECT_S)
            logger.info("%s: connected to LSL source %r on %s", name, found.source_id(), found.hostname())
            self._next_try.pop(uid, None)
            for wanted in self._matches(found):
                intake.note_awaited(f"lsl {wanted}", "")
            self._connections[name] = inlet, TimedRows(name, layout, accept)
            await self._pull(inlet, uid, self._connections[name][1])
        except InputError as error:
            logger.warning("%s: this LSL stream cannot be monitored: %s", name, error)
            self._next_try[uid] = math.inf
        except self._lsl.util.LostError:
            self._try_later(uid, f"{name}: the LSL outlet is gone; waiting for it to return")
        except (RuntimeError, TimeoutError, ValueError) as error:
            self._try_later(uid, f"{name}: no connection to the LSL outlet ({error}); trying again")
        del self._following[name]
        self._connections.pop(name, None)

    async def _follow_markers(self, found: Any, intake: Intake) -> None:
        """They belong to the stream that `lsl.names` gives them; if it names no device, to every stream."""
        uid, bed = found.uid(), self._names.get(found.source_id()) or self._names.get(found.name())
        try:
            if self._names and not bed:
                logger.warning("%s: these markers are not used; give their bed in lsl.names", found.name())
                self._next_try[uid] = math.inf
                return
            inlet = self._lsl.StreamInlet(found, recover=False, processing_flags=self._lsl.proc_clocksync)
            await asyncio.to_thread(inlet.open_stream, _CONNECT_S)
            await asyncio.to_thread(inlet.time_correction, _CONNECT_S)
            logger.info("%s: taking markers from LSL", found.name())
            for wanted in self._matches(found):
                intake.note_awaited(f"lsl {wanted}", "")
            while uid in self._seen:
                if (chunk := await asyncio.to_thread(inlet.pull_chunk, 0.0))[1]:
                    await self._mark(bed, *chunk)
                await asyncio.sleep(_POLL_S)
        except (RuntimeError, TimeoutError, ValueError) as error:
            self._try_later(uid, f"{found.name()}: no connection to the LSL markers ({error}); trying again")
        finally:
            self._marking.discard(uid)

    async def _mark(self, bed: str | None, rows: list[list[Any]], times: list[float]) -> None:
        """`times` are by this computer's clock, and a stream's by its own."""
        for name, (inlet, connection) in list(self._connections.items()):
            if bed in (None, name):
                try:
                    correction_s = await asyncio.to_thread(inlet.time_correction, _CONNECT_S)
                except (RuntimeError, TimeoutError) as error:
                    logger.warning("%s: %d markers are lost with its clock (%s)", name, len(times), error)
                    continue
                for row, timestamp in zip(rows, times, strict=True):
                    connection.mark(timestamp - correction_s, label_of(row)[:LONGEST_LABEL] or "marker")

    def _try_later(self, uid: str, warning: str) -> None:
        if uid not in self._next_try:
            logger.warning("%s", warning)
        self._next_try[uid] = time.monotonic() + _RETRY_S

    async def _pull(self, inlet: Any, uid: str, connection: TimedRows) -> None:
        most, heard_at = max(1, _VALUES_PER_PULL // inlet.channel_count), time.monotonic()
        buffer = np.empty((most, inlet.channel_count), np.dtype(inlet.value_type))
        try:
            while (silent_s := time.monotonic() - heard_at) < _FORGET_S or uid in self._seen:
                if count := len(times := inlet.pull_chunk(0.0, most, buffer)[1]):
                    heard_at = time.monotonic()
                    connection.push(as_samples(buffer[:count]), np.array(times))
                elif silent_s > _RELEASE_S:
                    connection.release()
                await asyncio.sleep(0 if count == most else _POLL_S)
        finally:
            connection.release()


def _layout(info: Any) -> Layout:
    described = list(_descriptions(info))
    if len(described) != info.channel_count():
        described = [("", "", "")] * info.channel_count()
    labels, types, units = zip(*described, strict=True)
    names = unique_names(labels)
    kinds = [
        kind_in_stream(name, own, info.type()) or by_name
        for name, own, by_name in zip(names, types, infer_kinds(names, units), strict=True)
    ]
    return make_layout(info.nominal_srate(), names, kinds, list(map(plain_unit, units)))


def _descriptions(info: Any) -> Iterator[tuple[str, str, str]]:
    channel = info.desc().child("channels").child("channel")
    while not channel.empty():
        yield channel.child_value("label"), channel.child_value("type"), channel.child_value("unit")
        channel = channel.next_sibling("channel")
