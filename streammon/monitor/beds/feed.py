"""A bed's frames as they arrive: put in order, counted, and turned into the orders of its backlog."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from streammon.alerts.slot import SHORT_BREAK_S
from streammon.core.channels import Layout
from streammon.monitor.beds.backlog import Backlog
from streammon.monitor.beds.context import BedContext
from streammon.monitor.beds.name_clash import NameClash
from streammon.monitor.storage.checkpoint_format import Checkpoint
from streammon.monitor.workers.orders import Begin, Discharge, Pause
from streammon.transport.frame import Frame
from streammon.transport.ordering import ORDERING_REASONS, Arrival, Block, Gap, Lost, Marked, Sequencer, Start
from streammon.transport.run_change import RunChange

DROPPING_REASONS = (*ORDERING_REASONS, "name_clash")
# With the same channels back this soon, it is the same patient.
_SAME_PATIENT_S = 60.0
# After a silence, a sender has this long to deliver what it had queued. More than this missing was a pause.
_CATCHING_UP_S, _SHORTEST_PAUSE_S = 2.0, 5.0


@dataclass
class _Silence:
    """One that has just ended."""

    began_at: float
    ended_at: float
    filled_s: float = 0.0  # by the rows and gaps since


class Feed:
    def __init__(
        self, name: str, context: BedContext, backlog: Backlog, on_start: Callable[[Start, bool, bool], None]
    ) -> None:
        """`on_start` also learns whether it is the same patient, and whether the break was a long one."""
        self.layout: Layout | None = None
        self.device = ""
        self.received = self.missing = self.starts = 0
        self.last_frame_at = self.heard_at = context.clock()  # any frame; one with new rows
        self.frame_s = 0.0  # the length of the last new rows
        self.clash = NameClash()
        self.analysed_before_restart = 0  # rows after the checkpoint
        self._name, self._context, self._backlog, self._on_start = name, context, backlog, on_start
        self._sequencer = Sequencer(self._take, self._drop)
        self._run_change = RunChange(self._sequencer)
        self._begin: Begin | None = None  # it waits for its first rows
        self._read_up_to = self.heard_at
        self._silence: _Silence | None = None

    @property
    def held_bytes(self) -> int:
        return self._run_change.held_bytes

    def unread_s(self, now: float) -> float:
        """How far its signal has fallen behind the clock while frames have been waiting in a socket."""
        since = min(self._context.unread_since.values(), default=now)
        return max(now - max(self._read_up_to, since) - self.frame_s, 0.0)

    def index_by_the_clock(self, at: float) -> int:
        """Where a sender that never paused would stand by then."""
        if self.layout is None or (end := self._sequencer.end) is None:
            return 0
        return end + round(max(0.0, at - self.last_frame_at) * self.layout.rate)

    def may_go_on_with(self, frame: Frame, now: float) -> bool:
        """Whether the frame is likely to be of the same patient as the last."""
        return frame.run == self._sequencer.run or now - self.last_frame_at <= _SAME_PATIENT_S

    def is_another_device(self, frame: Frame) -> bool:
        return bool(frame.device) and self.device not in ("", frame.device)

    def admits(self, frame: Frame, now: float) -> bool:
        """False for the frames of a second sender."""
        self.device, was_on = frame.device, self.clash.is_on(now)
        is_admitted = self.clash.admits(
            frame, now, self._run_change.is_waiting, bool(self._context.unread_since)
        )
        waiting = self._run_change.discard_waiting() if self.clash.is_on(now) and not was_on else 0
        for _ in range(waiting + (not is_admitted)):
            self._drop("name_clash")
        return is_admitted

    def push(self, frame: Frame, now: float) -> None:
        self.last_frame_at = now
        self._run_change.push(frame, now, now)

    def release(self, now: float) -> None:
        """Give up the holes that have waited long enough, and notice a sender that has paused."""
        self._run_change.release(now)
        silence, is_catching_up = (
            self._silence,
            self._context.unread_since or self._backlog.seconds > _CATCHING_UP_S,
        )
        if silence and now - silence.ended_at >= _CATCHING_UP_S and not is_catching_up:
            self._silence = None
            if (pause_s := self.heard_at - silence.began_at - silence.filled_s) > _SHORTEST_PAUSE_S:
                self._backlog.put(Pause(pause_s), now)

    def flush(self) -> None:
        self._run_change.flush()

    def discharge(self, outcome: str) -> None:
        """All that has come is the last stay's."""
        self.flush()
        self._silence = None
        self._backlog.put(Discharge(outcome), self._context.clock())
        if self.layout is not None:
            self._begin = self._begin or Begin(self.layout, self._sequencer.run, same_sender=True)

    def resume(self, checkpoint: Checkpoint, reached: int) -> None:
        self._sequencer.resume(checkpoint.layout, checkpoint.run, checkpoint.position)
        self.layout, self.starts, self.device = checkpoint.layout, 1, checkpoint.device
        self.analysed_before_restart = max(0, reached - checkpoint.position)
        heard_at = checkpoint.heard_at + self.analysed_before_restart / checkpoint.rate
        self.last_frame_at = self.heard_at = min(heard_at, self._context.clock())

    def resume_unheard(self, heard_at: float) -> None:
        """Without a checkpoint. The next frame begins a new stretch."""
        self.heard_at = min(heard_at, self._context.clock())

    def _take(self, arrival: Arrival) -> None:
        if isinstance(arrival, Lost):
            self.missing += arrival.rows
            return
        if isinstance(arrival, Marked):
            self._begin_stretch()
            self._backlog.put(arrival, self.last_frame_at)
            return
        if isinstance(arrival, Start):
            self._start(arrival)
        elif isinstance(arrival, Gap):
            self._skip(Gap(arrival.rows, min(arrival.rows, self.analysed_before_restart)))
        else:
            self._append(arrival)
        self.analysed_before_restart = 0

    def _start(self, start: Start) -> None:
        """Decide whether a sender that starts again still has the same patient."""
        break_s, analysed = self.last_frame_at - self.heard_at, self.analysed_before_restart
        goes_on = self._begin is None or self._begin.same_patient
        same_patient = goes_on and start.layout == self.layout and break_s <= _SAME_PATIENT_S
        if same_patient and analysed:
            self._skip(Gap(analysed, analysed))
        self._begin, self._silence = Begin(start.layout, start.run, same_patient), None
        self.layout, self.starts = start.layout, self.starts + 1
        self._on_start(start, same_patient, break_s > SHORT_BREAK_S)

    def _skip(self, gap: Gap) -> None:
        self.missing += gap.rows - gap.analysed
        seconds = self._advance(gap.rows)
        if self._silence is not None:  # it began after the rows that were analysed
            self._silence.filled_s -= seconds * gap.analysed / gap.rows
        if self._begin is None:
            self._backlog.put(gap, self.last_frame_at, seconds)
        else:
            self._begin = self._begin._replace(skipped_s=self._begin.skipped_s + seconds)

    def _append(self, block: Block) -> None:
        self.received += len(block.samples)
        self.heard_at, self.frame_s = self.last_frame_at, self._advance(len(block.samples))
        self._begin_stretch()
        self._backlog.put(block, self.heard_at, self.frame_s)

    def _begin_stretch(self) -> None:
        if self._begin is not None:
            self._backlog.put(self._begin, self.last_frame_at)
            self._begin = None

    def _advance(self, rows: int) -> float:
        """Return their length in seconds."""
        assert self.layout is not None, "rows follow a Start"
        seconds, now = rows / self.layout.rate, self.last_frame_at
        since = min(self._context.unread_since.values(), default=now)
        self._read_up_to = min(max(self._read_up_to, since) + seconds, now)
        is_late = now - self.heard_at - self.frame_s > self._context.config.streams.lost_after_s
        if is_late and self._begin is None and self._silence is None:
            self._silence = _Silence(self.heard_at, now)
        if self._silence is not None:
            self._silence.filled_s += seconds
        return seconds

    def _drop(self, reason: str) -> None:
        self._context.dropped[reason] += 1
        self._context.log.log(logging.INFO, reason, f"{self._name}: dropped a frame ({reason})")
