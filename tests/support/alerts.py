from msgspec.structs import replace

from streammon.alerts.alert import Alert, Evidence

ALERT = Alert(
    id="a",
    stream="bed",
    channels=("C3",),
    kind="transition",
    priority="low",
    onset_s=1,
    raised_s=2,
    time=None,
    summary="It changed.",
    evidence=(Evidence("amplitude", "C3", 2, 1, 5),),
)
SEIZURE = replace(ALERT, id="s", kind="seizure", priority="high", summary="It looks like a seizure.")
