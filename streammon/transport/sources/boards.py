"""What BrainFlow says of a board: its parameters, and which of its rows are which channels."""

import difflib
import importlib.resources
import re
from pathlib import Path
from typing import Any, NamedTuple

from streammon.core.addresses import parse_board
from streammon.core.channels import (
    Layout,
    are_placeholders,
    check_stream_name,
    make_layout,
    stream_name_from,
    unique_names,
)
from streammon.core.errors import InputError
from streammon.core.extras import import_extra

_RELAYS = ("playback_file", "streaming")
_UNITS = {"ant_neuro": "V", "shimmer": ""}  # by the start of a board's name; the others give microvolts


class PacketCounter(NamedTuple):
    step: int = 1  # from one packet to the next
    wraps: int = 256
    rows: int = 1  # of a packet


# Other boards count in ways that show no single loss, or that are not known.
_COUNTERS = {
    **dict.fromkeys(("cyton", "cyton_wifi", "synthetic"), PacketCounter()),
    "cyton_daisy": PacketCounter(step=2),
    **{
        f"muse_{model}{dongle}": PacketCounter(wraps=2**16, rows=12)
        for model in ("2", "s", "2016")
        for dongle in ("", "_bled")
    },
}


class Board(NamedTuple):
    stream: str
    number: int  # BrainFlow's id
    parameters: Any
    layout: Layout
    rows: list[int]  # of BrainFlow's array, for each channel
    time_row: int
    counter_row: int
    counter: PacketCounter | None
    plays_a_file: bool
    is_relay: bool

    @property
    def has_placeholder_names(self) -> bool:
        return are_placeholders(self.layout.names)


def load_brainflow() -> Any:
    shim = import_extra("brainflow.board_shim", "brainflow", "--board")
    # It asks for its library by a module's name, which works only from Python 3.12 on.
    shim.files = lambda _module: importlib.resources.files("brainflow")
    shim.BoardShim.disable_board_logger()
    return shim


def describe(shim: Any, text: str) -> Board:
    given, options = parse_board(text)
    name, number = _find(shim, given)
    stream = check_stream_name(options.pop("stream", stream_name_from(name.replace("_", "-"))))
    parameters, (source, source_number) = shim.BrainFlowInputParams(), (name, number)
    if name in _RELAYS:
        if "master_board" not in options:
            raise InputError(f"the board {name} needs master_board=NAME, the board that the samples are from")
        source, source_number = _find(shim, options.pop("master_board"))
        parameters.master_board = source_number
    for key, value in options.items():
        if key not in vars(parameters):
            raise InputError(f"a board takes stream, {', '.join(vars(parameters))}; not {key!r}")
        if (is_number := isinstance(getattr(parameters, key), int)) and not value.isdecimal():
            raise InputError(f"a board's {key} is a whole number, not {value!r}")
        setattr(parameters, key, int(value) if is_number else value)
    if name == "playback_file" and not Path(parameters.file).is_file():
        raise InputError(f"the board playback_file needs file=PATH; there is no file {parameters.file!r}")
    facts = shim.BoardShim.get_board_descr(source_number)
    rows, layout = _channels(source, facts)
    counting = facts["timestamp_channel"], facts["package_num_channel"], _COUNTERS.get(source)
    return Board(
        stream, number, parameters, layout, rows, *counting, name == "playback_file", name in _RELAYS
    )


def _find(shim: Any, given: str) -> tuple[str, int]:
    boards = {
        each.name.lower().removesuffix("_board"): each.value
        for each in shim.BoardIds
        if each.name != "NO_BOARD"
    }
    wanted = re.sub(r"[\W_]|board$", "", given.lower())
    for name, number in boards.items():
        if wanted == name.replace("_", "") or given == str(number):
            return name, number
    near = difflib.get_close_matches(given.lower(), boards, 4, 0.5)
    raise InputError(
        f"BrainFlow has no board {given!r}; it has {', '.join(near or boards)}{' and others' * bool(near)}"
    )


def _channels(board: str, facts: dict[str, Any]) -> tuple[list[int], Layout]:
    """A general amplifier lists the same rows as EEG and as ECG. Its samples will tell."""
    eeg = facts.get("eeg_channels", [])
    ecg = [row for row in facts.get("ecg_channels", []) if row not in eeg]
    if not eeg + ecg:
        raise InputError(f"the board {board} has neither EEG nor ECG")
    names = facts.get("eeg_names", "").split(",")
    if len(names) != len(eeg) or not all(names):
        names = [f"ch{k + 1}" for k in range(len(eeg))]
    names = unique_names([*names, *["ECG"] * len(ecg)])
    unit = next((unit for start, unit in _UNITS.items() if board.startswith(start)), "uV")
    rows = [*eeg, *ecg, facts["marker_channel"]]
    return rows, make_layout(facts["sampling_rate"], [*names, "Marker"], None, [*[unit] * len(names), ""])
