"""Which followers tell a stream's regimes, and what they are shown."""

import numpy as np

from streammon.alerts.regime import Segment
from streammon.core.arrays import Floats, Ints
from streammon.core.channels import Layout
from streammon.detectors.ecg.cardiac_alarms import CardiacAlarms
from streammon.detectors.eeg.seizure import SeizureAlarm
from streammon.detectors.regimes.custom import CustomFollower
from streammon.detectors.regimes.eeg import EegFollower
from streammon.detectors.regimes.follower import Follower, Sight
from streammon.detectors.regimes.heart import HeartFollower
from streammon.detectors.regimes.series import SeriesFollower
from streammon.detectors.regimes.tracker import RegimeTracker
from streammon.detectors.settings import USUAL_THRESHOLD, AnalysisSettings
from streammon.detectors.signals.alarm import Channels
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE
from streammon.pipeline.channel_group import ChannelGroup, ring_capacity
from streammon.pipeline.clinical import Clinical


def regime_tracker(
    layout: Layout, group: ChannelGroup, settings: AnalysisSettings, first: Segment
) -> RegimeTracker:
    """Of the stream's first `group`: its EEG and ECG, or else all its channels."""
    names, kinds, units = (
        np.array(each)[group.indices] for each in (layout.names, layout.kinds, layout.units)
    )
    plan, strictness = group.plan, settings.transition.threshold / USUAL_THRESHOLD
    window_s, followers = plan.window / plan.rate, list[Follower]()
    if len(eeg := np.flatnonzero(kinds == "eeg")) and plan.rate >= LOWEST_EEG_RATE:
        channels = Channels("", names[eeg].tolist(), kinds[eeg].tolist(), plan.rate, units[eeg].tolist())
        followers.append(EegFollower(channels, eeg, strictness, settings.seizure.is_scalp))
    if len(ecg := np.flatnonzero(kinds == "ecg")) and plan.rate >= CardiacAlarms.LOWEST_RATE:
        followers.append(HeartFollower(ecg, strictness))
    if not followers:
        followers.append(SeriesFollower(len(names), plan.rate, ring_capacity(plan), strictness))
    if custom := group.comparison.custom:
        followers.append(CustomFollower(len(names), custom, window_s, strictness))
    return RegimeTracker(followers, names.tolist(), group.comparison, window_s, plan.step_s, first)


def sight(
    group: ChannelGroup,
    clinical: Clinical | None,
    time_s: float,
    position: int,
    values: Floats,
    faults: Ints,
    artefacts: Ints,
) -> Sight:
    """The arrays have a row for each of the stream's channels."""
    rows, heart, seizure = group.indices, None, None
    if clinical:
        heart, seizure = clinical.find(CardiacAlarms), clinical.find(SeizureAlarm)
    return Sight(
        time_s=time_s,
        position=position // group.plan.factor,
        latest=group.filtered,
        values=dict(zip(group.columns, values[rows].T, strict=False)),
        faults=faults[rows],
        artefacts=artefacts[rows],
        disturbed=clinical.disturbed if clinical else np.zeros(len(rows), np.bool_),
        power=clinical.power if clinical else None,
        heart=heart.reading if heart else None,
        in_seizure=bool(seizure and seizure.suspects),
    )
