"""What the words above a table say: the columns' roles and units, and the rate."""

import re

from streammon.channels import plain_unit
from streammon.recordings.tables.cells import value

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_UNITS = (
    *SECONDS,
    "V",
    "mV",
    "uV",
    "nV",
    "mmHg",
    "%",
    "bpm",
    "g",
    "degC",
    "\N{DEGREE SIGN}C",
    "a.u.",
    "counts",
)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[](?:in )?([^()\[\]]+)[)\]]|(?:[_/ ]|,? in )\s*([^_/ ]+))")
_TIME = re.compile(
    r"(?:(?:elapsed|unix|lsl|utc|local|epoch|sample|device|rel|abs)[ _-]?)?"
    r"(?:t|ts|times?|time[ _-]?stamps?|date[ _-]?time|date|clock|elapsed|zeit|temps|tiempo|tempo|tijd"
    r"|\w+[ _-]time(?: ?stamp)?|x_value|min|minutes"
    r"|s|ms|sec|secs|seconds?|millis|milliseconds?|micros)(?:[ _-]?(?:unix|utc|epoch|[mun]s)| ?[(\[].*)?",
    re.I,
)
_OTHER_BOOKKEEPING = re.compile(
    r"(?:index|idx|id|n|nr|no\.?|#|row|count|counter|samples?|frame|packet|package|n?seq|sequence|unnamed: 0)"
    r"(?:[ _.-]*(?:index|idx|id|number|num|no\.?|nr|count|counter|#|[(\[].*))?"
    r"|(?:markers?|events?|triggers?|trig|stim|stimulus|annotations?|labels?|status|battery|epoch|trial|condition)"
    r"(?:[ _-]*(?:\d+|channel|id|code|value|marker))?",
    re.I,
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|samples per second"
    r"|(?<![a-z])(?<!heart )(?:fs|sfreq|srate|rate))"
    r"(?:[ _(\[]+hz[)\]]?)?[\s\"':=,;|]+(\d+(?: \d{3}\b)*(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*(khz)?",
    re.I,
)


def unit_of(text: str) -> str:
    """Empty unless it is a unit."""
    unit = plain_unit(text.strip("()[] "))
    return next((known for known in _UNITS if known.lower() == unit.lower()), "")


def name_and_unit(title: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(title)
    if match and (unit := unit_of(match[2] or match[3])) and (match[2] or len(unit) > 1 or is_time(match[1])):
        return match[1], unit
    return title, ""


def is_time(name: str) -> bool:
    return _TIME.fullmatch(name) is not None


def time_unit(name: str) -> str:
    """Of a name such as `millis` or `timeMs`."""
    word = {"millis": "ms", "micros": "us"}.get(name.lower(), name)
    return next((unit for unit in (unit_of(word), word[-2:].lower()) if unit in SECONDS), "")


def is_bookkeeping(title: str) -> bool:
    name = name_and_unit(title)[0]
    return is_time(name) or _OTHER_BOOKKEEPING.fullmatch(name) is not None


def stated_rate(titles: list[str]) -> float | None:
    """None if the titles disagree, or say 1,000 or 1.000, which may be one or a thousand."""
    matches = [match for title in titles for match in _RATE.finditer(title)]
    if any(re.fullmatch(r"\d{1,2}[.,]000", match[1]) and not match[2] for match in matches):
        return None
    rates = {value(match[1].replace(" ", "")) * (1000 if match[2] else 1) for match in matches}
    return rates.pop() if len(rates) == 1 else None


def is_sample_counter(name: str) -> bool:
    return is_bookkeeping(name) and name.lower().startswith(("sample", "count", "seq", "nseq"))
