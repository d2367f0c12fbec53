import json

import numpy as np


def frame_fields(**changes):
    fields = {"v": 1, "stream": "bed-1", "index": 0, "rate": 256, "channels": ["C3", "C4"]}
    return {**fields, "data": [[1.5, -2.0], [1.7, None]], **changes}


def json_frame(**changes):
    return json.dumps(frame_fields(**changes)).encode()


def json_frames(x, rate=64, size=64, **changes):
    """The whole of `x`, cut into frames."""
    rows = np.asarray(x, np.float32).reshape(len(x), -1)
    names = [f"c{k}" for k in range(rows.shape[1])]
    return [
        json_frame(
            index=start, rate=rate, channels=names, data=rows[start : start + size].tolist(), **changes
        )
        for start in range(0, len(rows), size)
    ]
