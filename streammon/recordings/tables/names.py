"""What the words above a table say: the columns' roles and units, and the rate."""

import re
import unicodedata

from streammon.core.channels import plain_unit
from streammon.recordings.tables.cells import split, value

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
    r"|(?:markers?|events?|triggers?|trig|stim|stimulus|annotations?|labels?|status|battery|epoch|trial|condition"
    r"|notes?|comments?|remarks?)"
    r"(?:[ _-]*(?:\d+|channel|id|code|value|marker))?",
    re.I,
)
_LIKE_A_UNIT = re.compile(
    r"[(\[].*[)\]]|.{1,6}/.{1,8}|.*unit.*|.?ohms?|deg.*|hz|db|raw|adc|lsb|ticks|k?pa|local.*|[umn]?[ast]",
    re.I,
)
_INTERVAL = re.compile(
    r"^\W*(?:sampl(?:e|ing)[ _-]?(?:interval|period)|interval)"
    r"[\s\"':=,;|]+(\d+(?:[.,]\d+)?(?:e-?\d+)?)\s*(\w+)"
    r"|^\W*(\d+(?:[.,]\d+)?) (\w+)/sample",
    re.I,
)
_LISTS = r"channel[ _]?(?:title|name|label)s?|labels?|leads?|columns?", r"unit[ _]?(?:name)?s?"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|samples per second"
    r"|(?<![a-z])(?:fs|sfreq|srate)"
    # After another word, it may be the heart's, the line's or the screen's.
    r"|(?:^|[^\w\s-]|\b(?:data|acquisition|recording|scan|output|adc|e[cek]g|signal|nominal)|\d)[ _]*rate)"
    r"(?:[ _(\[]+hz[)\]]?)?[\s\"':=,;|]+(\d+(?: \d{3}\b)*(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*(khz)?"
    r"(?![\d.,]*\s*(?:bpm|beats|/ ?min|per min|bps|baud))",
    re.I,
)


def unit_of(text: str) -> str:
    """Empty unless it is a unit."""
    unit = plain_unit(text.strip("()[] "))
    if unit == "uS":  # skin conductance, which only its case tells from a time
        return unit
    return next((known for known in _UNITS if known.lower() == unit.lower()), "")


def is_like_a_unit(text: str) -> bool:
    """Also what stands in a row of units for none, and units that streammon has no use for."""
    return bool(unit_of(text) or _LIKE_A_UNIT.fullmatch(text))


def name_and_unit(title: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", title))  # full-width brackets
    if match and (unit := unit_of(match[2] or match[3])) and (match[2] or len(unit) > 1 or is_time(match[1])):
        return match[1], unit
    return title, ""


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name) or re.search("time[ _-]?stamp", name, re.I))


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
    for match in filter(None, map(_INTERVAL.search, titles)):
        number, unit = value(match[1] or match[3]), unit_of(match[2] or match[4])
        if number > 0 and unit in SECONDS and not matches:
            rates.add(float(f"{1 / (number * SECONDS[unit]):.9g}"))
    return rates.pop() if len(rates) == 1 else None


def listed_above(titles: list[str], separator: str | None, width: int) -> tuple[list[str], list[str]]:
    """The names and units from lines such as "ChannelTitle= ECG Resp", which may lack the time column."""
    found = []
    for key in _LISTS:
        pattern = rf"[#%\s]*(?:{key})\s*(?:[:=]+[\t,;| ]*{'|[,;]' * (width == 1)})(.+)"
        texts = (line[1] for title in titles if (line := re.fullmatch(pattern, title, re.I)))
        lists = (split(text, separator and (separator if separator in text else ",")) for text in texts)
        cells = next((each for each in lists if width - 1 <= len(each) <= width), [])
        found.append([""] * (width - len(cells)) + cells if cells else [])
    return found[0], found[1]


def is_sample_counter(name: str) -> bool:
    return is_bookkeeping(name) and name.lower().startswith(("sample", "count", "seq", "nseq"))
