"""The way from version 1 of the cardiac alarms' saved state, which followed each lead by itself."""

from statistics import median
from typing import Any

import numpy as np


def upgraded(old: dict[str, Any]) -> dict[str, Any]:
    best, ventricular = old["hearts"][old["best"]], old["ventricular"]
    heights = np.array(
        [median(each["heights"]) if len(each["heights"]) > 2 else np.nan for each in old["hearts"]]
    )
    dtype, shape, data = old["variability"]
    return {
        "beats": {
            "last_s": best["last_beat_s"],
            "lead": old["best"],
            "heights": [(heights.dtype.str, heights.shape, heights.tobytes())] * 3,
        },
        "rhythm": {
            "heart": {key: best[key] for key in ("last_beat_s", "unbroken", "intervals")},
            **{key: old[key] for key in ("rate_alarms", "rates")},
        },
        "ventricular": {key: ventricular[key] for key in ("slot", "seen_s", "contrary")},
        **{key: old[key] for key in ("asystole", "usual_hum")},
        "variability": np.frombuffer(data, dtype).reshape(shape)[old["best"]].tolist(),
    }
