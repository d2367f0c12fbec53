"""Why an alarm is not armed. These words are part of the API."""

LEARNING = "learning"
NO_CHANNEL = "no such channel"
RATE_TOO_LOW = "rate too low"
BAD_SIGNAL = "bad signal"
NO_SIGNAL = "no signal"
NO_HEART_RATE = "no heart rate"
GRAVER_ALARM = "a graver alarm is on"
AFTER_SEIZURE = "after a seizure"
SWITCHED_OFF = "switched off"
STANDBY = "standby"
FAILING = "analysis failing"
BEHIND = "analysis behind"
EMPTY = "empty"
NOT_RUNNING = "monitor not running"

# The alarms that need a person at once. A stream on which none of them is armed is unwatched.
CLINICAL_KINDS = ("seizure", "ventricular_arrhythmia", "asystole", "tachycardia", "bradycardia")

SWITCHABLE_KINDS = (
    *CLINICAL_KINDS,
    "seizure_burden",
    "atrial_fibrillation",
    "precursor",
    "transition",
    "signal_quality",
)

Unarmed = dict[str, str]  # the reason, by kind of alert


def why_unwatched(unarmed: Unarmed) -> str:
    """Empty unless its channels and their rate rule out every clinical alarm."""
    reasons = {unarmed.get(kind) for kind in CLINICAL_KINDS}
    if not reasons <= {NO_CHANNEL, RATE_TOO_LOW}:
        return ""
    return "its rate is too low" if RATE_TOO_LOW in reasons else "none of its channels is EEG or ECG"
