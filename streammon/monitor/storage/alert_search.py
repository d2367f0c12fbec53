"""Searching the alert log."""

from typing import NamedTuple

from streammon.alerts.alert import Alert

# The text is looked for in what people read: the alert's words, and the names and notes of its history.
_WORDS = "json_extract(json, '$.summary') || stream || replace(json_extract(json, '$.kind'), '_', ' ')"
_NOTES = "coalesce(json_extract(e.json, '$.by'), '') || ' ' || coalesce(json_extract(e.json, '$.note'), '')"
CONDITION = f"""
    (:stream IS NULL OR stream = :stream)
    AND (:stay IS NULL OR stay = :stay)
    AND (:kind IS NULL OR json_extract(json, '$.kind') = :kind)
    AND (:priority IS NULL OR json_extract(json, '$.priority') = :priority)
    AND (:verdict IS NULL OR coalesce(json_extract(json, '$.verdict'), 'none') = :verdict)
    AND (:text IS NULL OR instr(folded({_WORDS}), folded(:text))
        OR EXISTS (SELECT 1 FROM events e
            WHERE e.alert_id = alerts.id AND instr(folded({_NOTES}), folded(:text))))
"""


class Search(NamedTuple):
    """The parameters of `CONDITION`."""

    stay: str | None = None
    kind: str | None = None
    priority: str | None = None
    verdict: str | None = None  # or "none"
    text: str | None = None

    def finds(self, alert: Alert, stay: str) -> bool:
        """For an alert that the disk has not taken yet."""
        found = stay, alert.kind, alert.priority, alert.verdict or "none"
        same = all(wanted in (None, own) for wanted, own in zip(self, found, strict=False))
        return same and (self.text or "").casefold() in alert.summary.casefold()
