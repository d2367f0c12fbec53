import json

import numpy as np


def frame_fields(**changes):
    fields = {"v": 1, "stream": "bed-1", "index": 0, "rate": 256, "channels": ["C3", "C4"]}
    return {**fields, "data": [[1.5, -2.0], [1.7, None]], **changes}


def json_frame(**changes):
    return json.dumps(frame_fields(**changes)).encode()


def json_frames(x, rate=64, size=64, prefix="c", **changes):
    """The whole of `x`, cut into frames."""
    rows = np.asarray(x, np.float32).reshape(len(x), -1)
    names = [f"{prefix}{k}" for k in range(rows.shape[1])]
    return [
        json_frame(
            index=start, rate=rate, channels=names, data=rows[start : start + size].tolist(), **changes
        )
        for start in range(0, len(rows), size)
    ]


def open_ephys_messages(rows, rate, names, block):
    for start in range(0, len(rows), block):
        for k, name in enumerate(names):
            values = rows[start : start + block, k].astype("<f4")
            content = {"stream": "Rhythm Data", "channel_num": k, "channel_name": name}
            content |= {"num_samples": len(values), "sample_num": start, "sample_rate": rate}
            header = {"message_num": start + k, "type": "data", "content": content}
            yield [b"DATA\0", json.dumps(header).encode(), values.tobytes()]
