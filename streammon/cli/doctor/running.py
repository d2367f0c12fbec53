"""Why a running monitor's streams are not arriving, or their alarms not armed."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

from prometheus_client.parser import text_string_to_metric_families

from streammon.alerts import arming
from streammon.alerts.arming import CLINICAL_KINDS
from streammon.cli.doctor.diagnosis import Diagnosis

_SENDING = (
    "Start the device or `streammon replay FILE`. It must send to the address after 'samples in' in the "
    "monitor's log, with the monitor's keys if that has any."
)
_FOR_UNARMED = {
    arming.LEARNING: "Wait: this takes seconds, and at most half a minute.",
    arming.NO_CHANNEL: "If a channel is of the wrong kind, set `kinds` in a montage.",
    arming.RATE_TOO_LOW: "EEG needs 40 samples a second, and ECG 50.",
    arming.BAD_SIGNAL: "Check the electrodes; the dashboard names the bad channels.",
    arming.SWITCHED_OFF: "Switch it on with `streammon streams settings {stream} alarms.off=`.",
    arming.STANDBY: "End it with `streammon streams standby {stream} --seconds 0`.",
    arming.BEHIND: "Unless it is sending a backlog, size the machine with `streammon bench --only capacity`.",
    arming.FAILING: "The monitor's log has the error.",
}
_FOR_REJECTED = {
    "topic": "Send each stream on streammon/samples/STREAM.",
    "retained": "Publish frames without the retain flag.",
    "too_many_streams": "Raise limits.streams, or retire streams.",
    "memory": "Raise limits.memory_mb.",
    "overload": _FOR_UNARMED[arming.BEHIND],
}
_FOR_A_BAD_FRAME = "The monitor's log says what is wrong with them; docs/frames.md says what a frame is."
_OF_THE_MONITOR: dict[str, tuple[Literal["warning", "failed"], str]] = {
    "source_missing": ("failed", "a source has brought no stream"),
    "storage_failed": ("failed", "its state directory fails, or was damaged"),
    "look_back_short": ("warning", "its look-back is cut short for want of room"),
}
_MUCH_MISSING = 0.01


def check_streams(streams: Sequence[dict[str, Any]], wanted: str | None) -> Iterator[Diagnosis]:
    if not (chosen := [each for each in streams if wanted in (None, each["stream"])]):
        others = f"; there are {', '.join(each['stream'] for each in streams)}" if streams else ""
        yield Diagnosis(
            wanted or "streams",
            "failed" if wanted else "warning",
            f"no frame has been accepted{others}",
            _SENDING,
        )
    for stream in chosen:
        yield from _check_stream(stream["stream"], stream)


def _check_stream(name: str, stream: dict[str, Any]) -> Iterator[Diagnosis]:
    unarmed, received, missing = stream["unarmed"], stream["samples_received"], stream["samples_missing"]
    if arming.EMPTY in unarmed.values():
        yield Diagnosis(name, "ok", "the bed is empty, and awaits no signal")
        return
    if stream["lost"] or arming.NO_SIGNAL in unarmed.values():
        what = (
            f"its last frame came {stream['silent_s']:.0f} s ago"
            if received
            else "no frame has come since the monitor started"
        )
        yield Diagnosis(name, "failed", what, _SENDING)
        return
    kinds = [channel["kind"] for channel in stream["channels"]]
    channels = ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
    armed = [kind for kind in CLINICAL_KINDS if kind in stream["armed"]]
    listed = ", ".join(armed) or "no clinical alarm"
    yield Diagnosis(
        name,
        "ok",
        f"channels: {channels}, at {stream['rate'] or 0:g} Hz; armed: {listed}",
    )
    if missing > _MUCH_MISSING * received:
        what = f"{missing / (missing + received):.0%} of its samples are missing"
        yield Diagnosis(name, "warning", what, "Check the link to the device.")
    reasons = {kind: unarmed[kind] for kind in CLINICAL_KINDS if kind in unarmed}
    for reason in dict.fromkeys(reasons.values()):
        # An EEG bed without an ECG is as it should be.
        if reason != arming.NO_CHANNEL or arming.why_unwatched(unarmed):
            which = ", ".join(kind for kind, own in reasons.items() if own == reason)
            what = f"not armed: {which}: {reason}"
            is_blind = not armed and reason != arming.LEARNING
            yield Diagnosis(
                name,
                "failed" if is_blind else "warning",
                what,
                _FOR_UNARMED.get(reason, "").format(stream=name),
            )


def check_metrics(text: str) -> Iterator[Diagnosis]:
    for sample in (sample for family in text_string_to_metric_families(text) for sample in family.samples):
        name, labels, count = sample.name.removeprefix("streammon_"), sample.labels, sample.value
        if name == "frames_rejected_total" and count:
            remedy = _FOR_REJECTED.get(labels["reason"], _FOR_A_BAD_FRAME)
            yield Diagnosis("frames", "warning", f"{count:.0f} were rejected: {labels['reason']}", remedy)
        elif name == "alert_active" and count and labels["kind"] == "name_clash":
            remedy = "Give each a stream of its own, and check whose signal is shown."
            yield Diagnosis(labels["stream"], "failed", "two senders have used its name", remedy)
        elif name == "alert_active" and count and labels["kind"] in _OF_THE_MONITOR:
            state, what = _OF_THE_MONITOR[labels["kind"]]
            yield Diagnosis(labels["stream"], state, what, "`streammon alerts --active` says more.")
        elif name == "access_refused_total" and count and labels["reason"] == "key":
            yield Diagnosis(
                "frames",
                "warning",
                "a sender's key was refused",
                "Add its .key file to zmq.client_key_files, and restart.",
            )
        elif name == "sink_up" and not count:
            yield Diagnosis(
                labels["sink"], "failed", "it takes no alerts; they wait", "The monitor's log says why."
            )
        elif name == "outbox_refused" and count:
            yield Diagnosis(
                labels["sink"],
                "warning",
                f"it has refused {count:.0f} messages",
                "See `streammon alerts refused`.",
            )
        elif name == "log_unwritten" and count:
            yield Diagnosis(
                "disk",
                "failed",
                "the alert log cannot be written",
                "The monitor's alarm about its state directory says why.",
            )
