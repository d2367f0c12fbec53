"""`report.html` and its figures."""

PRIORITY_COLOURS = {"high": "#d11a2a", "medium": "#d99000", "low": "#1592a8"}
_REGIME_COLOURS = "#6f9fd8 #f0a04b #74c476 #e377a2 #b59ae0 #d9d05b #5cc8c8 #c49c84 #e8826f #a8b0b8"


def regime_colour(regime: int) -> str:
    """As on the dashboard."""
    colours = _REGIME_COLOURS.split()
    return colours[(regime - 1) % len(colours)]
