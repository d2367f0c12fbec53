"""Rows of numbers that are no samples: a count above them, and sums or means below."""

import numpy as np

from streammon.core.arrays import Floats
from streammon.recordings.spool import Spool

_FEWEST_ROWS, _MOST_FOOTERS, _ROWS_AT_ONCE = 16, 6, 2**14
_MOST_CHANCE = 1e-3  # that a sample matches so well


def trim(spool: Spool, signals: int, width: int, columns: int) -> list[str]:
    """Leave them out of the spool, and say so. The signals are its first; the table has `columns`."""
    if spool.rows < _FEWEST_ROWS:
        return []
    notes = []
    if _is_a_count(spool, width, columns):
        spool.keep(1, spool.rows)
        notes.append("its first row counts the others, and is left out")
    last = spool.read(range(width), spool.rows - _MOST_FOOTERS, spool.rows)
    figures = _Figures(spool, signals, spool.rows - _MOST_FOOTERS)
    for k in range(_MOST_FOOTERS):
        # Where the samples have times or numbers, a row without is the likelier to be a summary.
        odds = [1e-3 if np.isnan(row[signals:]).any() else 1.0 for row in last[k:]]
        matches = [
            figures.match(row[:signals], _MOST_CHANCE / own) for row, own in zip(last[k:], odds, strict=True)
        ]
        if all(matches) and set(matches) & {"sum", "mean", "count"}:
            spool.keep(0, spool.rows - len(matches))
            rows = "row holds" if len(matches) == 1 else f"{len(matches)} rows hold"
            return [*notes, f"left out, since its last {rows} the {' and '.join(matches)} of the others"]
        figures.add(last[k : k + 1, :signals])
    return notes


def _is_a_count(spool: Spool, width: int, columns: int) -> bool:
    first, *_ = rows = spool.read(range(width), 0, min(400, spool.rows - _MOST_FOOTERS))
    given = np.isfinite(first)
    counts = np.abs(first - (spool.rows - 1 - _MOST_FOOTERS / 2)) <= _MOST_FOOTERS / 2
    if not counts.any() or not (counts | (first == columns))[given].all() or (first[given] % 1).any():
        return False
    rest = rows[1:, counts.argmax()]
    if not len(rest := rest[np.isfinite(rest)]):
        return False
    stands_out = abs(first[counts.argmax()] - np.median(rest)) > 2 * np.ptp(rest)
    return bool(stands_out or (rest % 1 > 0).mean() > 0.8)


class _Figures:
    def __init__(self, spool: Spool, signals: int, end: int) -> None:
        self._count, self._sum, self._squares = np.zeros((3, signals))
        self._least, self._most = np.full(signals, np.inf), np.full(signals, -np.inf)
        for start in range(0, end, _ROWS_AT_ONCE):
            self.add(spool.read(range(signals), start, min(start + _ROWS_AT_ONCE, end)))

    def add(self, rows: Floats) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            self._count += np.isfinite(rows).sum(axis=0)
            self._sum += np.nansum(rows, axis=0)
            self._squares += np.nansum(rows**2, axis=0)
        self._least, self._most = (
            np.fmin(self._least, np.fmin.reduce(rows)),
            np.fmax(self._most, np.fmax.reduce(rows)),
        )

    def match(self, row: Floats, most_chance: float) -> str:
        """Which figure the row gives, if any."""
        if not (given := np.isfinite(row) & (self._count > 1)).any():
            return ""
        count, total, row = self._count[given], self._sum[given], row[given]
        with np.errstate(all="ignore"):
            mean = total / count
            spread = np.sqrt(np.maximum(self._squares[given] - total * mean, 0) / (count - 1))
            least, most = self._least[given], self._most[given]
            digits = np.array([next((d for d in range(12) if round(x, d) == x), 12) for x in row.tolist()])
            tolerance = 0.51 * 10.0**-digits + 1e-9 * np.abs(row)
            outside = (row < 2 * least - most) | (row > 2 * most - least)
            chance = np.where(outside, 0, np.fmin(tolerance / spread, 1)).prod()
        figures = {
            "sum": total,
            "mean": mean,
            "count": count,
            "least": least,
            "greatest": most,
            "spread": spread,
        }
        found = (
            name
            for name, own in figures.items()
            if (np.abs(own - row) <= tolerance + 1e-6 * np.abs(own)).all()
        )
        name = next(found, "")
        return name if chance < most_chance or name in ("least", "greatest", "spread") else ""
