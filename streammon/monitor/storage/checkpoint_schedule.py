"""When a stream's next checkpoint is due."""

_SHORTEST_S = 20.0
# Taking checkpoints gets a twentieth of the time at most, however fast a replay runs.
_REST_FACTOR = 20


class CheckpointSchedule:
    """Often while the baseline is young, then every `period_s` of signal, and whenever something happened."""

    def __init__(self, period_s: float) -> None:
        self.unsaved_s = 0.0
        self._period_s = period_s
        self._age_s = 0.0
        self._urgent = False
        self._rests_until = -float("inf")

    def begin(self, age_s: float) -> None:
        self.unsaved_s, self._age_s, self._urgent = 0.0, age_s, False

    def count(self, signal_s: float) -> None:
        self.unsaved_s += signal_s

    def hasten(self) -> None:
        self._urgent = True

    def replace_lost(self) -> None:
        """Also if no signal has come since."""
        self._urgent, self.unsaved_s = True, max(self.unsaved_s, 1e-9)

    @property
    def none_yet(self) -> bool:
        """Without one, a restart could not tell that an event goes on, and would raise it again."""
        return not self._age_s

    def due(self, now: float) -> bool:
        at_once = self._urgent or self.none_yet
        wanted_s = 0.0 if at_once else min(self._period_s, max(_SHORTEST_S, self._age_s))
        return self.unsaved_s > 0 and self.unsaved_s >= wanted_s and now >= self._rests_until

    def note_taken(self, began: float, ended: float) -> None:
        self._rests_until = ended + min(_REST_FACTOR * (ended - began), self._period_s)
        self.begin(self._age_s + self.unsaved_s)
