"""Which of the reminders of a high alarm go to a person's phone."""

from streammon.alerts.event import Event

_LONGEST_WAIT_S = 1800.0
# For one service, at most 122 a day. That leaves half of ntfy.sh's 250 messages to new alarms.
_ALLOWANCE, _ONE_MORE_EVERY_S = 50.0, 1200.0


class Repeats:
    """The wait doubles with each. After a restart, the first reminder is sent and it begins anew."""

    def __init__(self, first_wait_s: float, share: float) -> None:
        """`share` is this target's part of its service's allowance."""
        self._first_wait_s, self._share = first_wait_s, share
        self._sent: dict[tuple[str, str], tuple[float, float]] = {}  # by stream and kind: when, and the wait
        self._most = self._left = max(share * _ALLOWANCE, 1.0)
        self._counted_at = 0.0

    def is_due(self, reminder: Event) -> bool:
        sent_at, wait_s = self._sent.get(_key(reminder), (0.0, 0.0))
        # Reminders come every `first_wait_s`, a little early or late.
        return reminder.at >= sent_at + wait_s - self._first_wait_s / 2 and self._allowed(reminder.at) >= 1

    def note_sent(self, event: Event, now: float) -> None:
        wait_s = self._first_wait_s
        if event.action == "reminder":
            wait_s = min(2 * self._sent.get(_key(event), (0.0, wait_s))[1], max(_LONGEST_WAIT_S, wait_s))
            self._left, self._counted_at = self._allowed(now) - 1, now
        self._sent[_key(event)] = now, wait_s

    def _allowed(self, now: float) -> float:
        return min(self._left + self._share * max(now - self._counted_at, 0) / _ONE_MORE_EVERY_S, self._most)


def _key(event: Event) -> tuple[str, str]:
    return event.stream, event.alert.kind if event.alert else ""
