"""How much disk the look-back takes for real recordings.

Usage: python scripts/look_back_size.py FILE...
The start of each is stored over and over for 20 minutes, with its trends.
Pieces are compressed apart, so repeats gain nothing.
"""

import sys
import tempfile
from itertools import islice
from pathlib import Path

from streammon.recordings.recording import open_recording
from streammon.research.benchmarks.look_back import store_repeatedly

READ_S, STORED_S, DAY_S = 120, 1200, 86_400


def main() -> None:
    for path in map(Path, sys.argv[1:]):
        recording = open_recording(path)
        layout = recording.layout
        seconds = list(islice(recording.blocks(round(layout.rate)), READ_S))
        with tempfile.TemporaryDirectory() as state:
            megabytes = store_repeatedly(Path(state), layout, seconds, STORED_S) * DAY_S / STORED_S / 1e6
        print(
            f"{path.name}: {len(layout.names)} channels at {layout.rate:g} Hz, {megabytes:.0f} MB a day; "
            f"{megabytes * 19 / len(layout.names):.0f} MB for 19 channels"
        )


if __name__ == "__main__":
    main()
