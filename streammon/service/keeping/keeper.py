"""The state directory's files, seen from the monitor. Without one, nothing outlasts the process."""

import time
from collections.abc import Iterable
from pathlib import Path

from msgspec.structs import replace

from streammon.channels import Layout
from streammon.config.tables import Config
from streammon.display.tape import Tape
from streammon.display.trends import History
from streammon.pipeline.plan import step_s
from streammon.pipeline.snapshot import snapshot
from streammon.service.keeping.checkpoints import Checkpoint, Checkpoints
from streammon.service.keeping.disk import Disk
from streammon.service.keeping.drawer import Drawer
from streammon.service.keeping.recorder import Recorder
from streammon.service.keeping.shelf import Shelf
from streammon.service.live_stream import LiveStream
from streammon.service.throttle import ThrottledLog


class Keeper:
    def __init__(self, config: Config, log: ThrottledLog) -> None:
        self.checkpoints = self.shelf = None
        self._settings = config.recording
        self._disk = Disk()
        if config.state_dir:
            directory = Path(config.state_dir).expanduser()
            self.checkpoints = Checkpoints(directory, self._disk, log)
            if quota_mb := config.recording.quota_mb:
                self.shelf = Shelf(directory, quota_mb * 2**20, self._disk, log)
        self.evidence = self.shelf or Drawer(
            0 if config.state_dir else config.recording.quota_mb * 2**20, self._disk
        )

    def begin_tape(self, stream: LiveStream, layout: Layout) -> None:
        """For a new stretch: the signal before it may be another patient's."""
        self.flush(stream)
        tape = Tape(layout, stream.status.stretch_start_s)
        stream.recorder = Recorder(stream.name, tape, self._settings, self.evidence.save)
        stream.history = History(len(layout.names), stream.status.stretch_start_s, step_s(layout))

    def flush(self, stream: LiveStream) -> None:
        if stream.recorder is not None:
            stream.recorder.flush()

    def wants_checkpoint(self, stream: LiveStream, now: float) -> bool:
        files = self.checkpoints
        return files is not None and stream.checkpoints.due(now) and stream.name not in files.writing

    def save(self, stream: LiveStream, checkpoint: Checkpoint | None, now: float) -> None:
        if self.checkpoints is not None and checkpoint is not None:
            heard_at = time.time() - (now - stream.watchdog.heard_at)
            self.checkpoints.save(
                replace(checkpoint, examiner=snapshot(stream.slow_lane.examiner), heard_at=heard_at)
            )

    def forget(self, stream: str) -> None:
        if self.checkpoints is not None:
            self.checkpoints.remove(stream)

    def note_progress(self, streams: Iterable[LiveStream]) -> None:
        if self.checkpoints is not None:
            self.checkpoints.note_progress({stream.name: stream.reached for stream in streams})

    def close(self) -> None:
        self._disk.close()
        if isinstance(self.evidence, Drawer):
            self.evidence.close()
