"""`report.html` and its figures."""

PRIORITY_COLOURS = {"high": "#d11a2a", "medium": "#d99000", "low": "#1592a8"}
