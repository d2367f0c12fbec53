"""What people do to a stay, whether or not it has ended. Each action goes into the record."""

import secrets

from streammon.alerts.alert import rfc3339
from streammon.alerts.event import Author
from streammon.alerts.stay import Mark, Stay
from streammon.core.errors import InputError
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.storage.alert_queries import alerts_of_stay
from streammon.monitor.storage.storage import Storage

_MOST_MARKS = 10_000


class StayActions:
    """Bad input raises `InputError`, and changes nothing."""

    def __init__(self, tracker: AlertTracker, storage: Storage) -> None:
        self._tracker, self._storage = tracker, storage

    def label(self, stay: Stay, label: str, author: Author) -> None:
        stay.label = label
        self._tracker.note_change("labelled", stay, author)

    def name_regime(self, stay: Stay, regime: int, name: str, author: Author) -> None:
        stay.note_regime(regime, name=name)
        self._tracker.note_change(
            "named", stay, author, f"regime {regime}: {name}" if name else f"regime {regime}"
        )

    def mark(self, stay: Stay, kind: str, onset_s: float, ended_s: float | None, author: Author) -> Mark:
        if len(stay.marks) >= _MOST_MARKS:
            raise InputError(f"a stay has at most {_MOST_MARKS} marks")
        mark = Mark(
            id=secrets.token_hex(8),
            kind=kind,
            onset_s=round(onset_s, 3),
            ended_s=ended_s and round(ended_s, 3),
            by=author.by,
            note=author.note,
            at=rfc3339(self._tracker.log.clock()),
        )
        stay.marks.append(mark)
        self._tracker.note_change("marked", stay, author, f"{kind} at {onset_s:.0f} s")
        return mark

    def unmark(self, stay: Stay, mark: Mark, author: Author) -> None:
        stay.marks.remove(mark)
        self._tracker.note_change("unmarked", stay, author, f"{mark.kind} at {mark.onset_s:.0f} s")

    async def erase(self, stay: Stay, author: Author) -> list[str]:
        """Return what is left for now. The files go first, so that after a failure it can be tried again."""
        await self._tracker.log.writer.flush()  # which finishes a salvage
        is_signal_gone = await self._storage.erase(
            stay, [alert for alert, _ in await alerts_of_stay(self._tracker.log, stay.id)]
        )
        await self._tracker.erase(stay)
        self._tracker.note_action("erased", stay.stream, "", author, f"stay {stay.id}")
        holders = {"alerts.sqlite3": self._tracker.log.holds_erased, "look_back.sqlite3": not is_signal_gone}
        return [
            f"another program is reading {name}, which keeps a copy until that stops"
            for name, holds in holders.items()
            if holds
        ]
