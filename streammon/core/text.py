"""Showing users' words safely."""


def printable(text: str) -> str:
    """Escape line breaks and control codes, so that a channel's name cannot drive a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def from_spreadsheet_text(text: str) -> str:
    return text[1:] if text.startswith("'") and spreadsheet_text(text[1:]) == text else text
