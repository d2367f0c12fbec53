"""Changes that leave a label true. They fall on both labels alike, so none can tell them apart."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from streammon.core.arrays import Floats, Ints
from streammon.core.channels import electrode
from streammon.detectors.eeg import electrodes
from streammon.detectors.signals.spectra import LOWEST_EEG_RATE
from streammon.research.simulation import eeg_events
from streammon.research.simulation.eeg_events import between
from streammon.research.training.seizure.corpus import CorpusPiece


def spliced(a: Floats, b: Floats, rate: float) -> Floats:
    if not a.shape[1]:
        return b
    return np.hstack([a, b + (a[:, -1:] - b[:, :1]) * np.exp(-np.arange(b.shape[1]) / rate / 2)])


def sizes(x: Floats, rate: float) -> Floats:
    """Each channel's usual size from 1.5 Hz up, as a column."""
    passed = signal.sosfilt(signal.butter(2, 1.5, "highpass", fs=rate, output="sos"), x)
    usual: Floats = 1.5 * np.median(np.abs(passed[:, ::4]), axis=1, keepdims=True)
    return usual


def another_reference(piece: CorpusPiece, random: Generator) -> CorpusPiece:
    x, rate, names = piece
    pairs = [electrode(name).partition("-") for name in names]
    if len(x) < 4 or random.random() < 0.4:
        return piece
    if all(second for *_, second in pairs):
        # The electrodes' own potentials, as far as their differences fix them.
        own = list(dict.fromkeys(end for first, _, second in pairs for end in (first, second)))
        wiring = np.array(
            [[(end == first) - (end == second) for end in own] for first, _, second in pairs], float
        )
        x, names = np.linalg.pinv(wiring) @ x, own
    elif random.random() < 0.6:
        where = electrodes.places(names)
        # To the nearest electrode further back, as in the longitudinal montage.
        offsets = np.nan_to_num(where[:, np.newaxis] - where, nan=-1.0)
        distances = np.where(offsets[..., 1] > 0.1, np.hypot(1.5 * offsets[..., 0], offsets[..., 1]), np.inf)
        if len(front := np.flatnonzero(distances.min(axis=1) < 1.1)) > 1:
            back = distances[front].argmin(axis=1)
            return CorpusPiece(
                x[front] - x[back],
                rate,
                [f"{pairs[a][0]}-{pairs[b][0]}" for a, b in zip(front, back, strict=True)],
            )
    if random.random() < 0.5:
        return CorpusPiece(x - x.mean(axis=0), rate, names)
    kept = np.arange(len(x)) != (reference := random.integers(len(x)))
    return CorpusPiece(
        x[kept] - x[reference], rate, [name for name, keep in zip(names, kept, strict=True) if keep]
    )


def fewer_channels(piece: CorpusPiece, weights: Floats, random: Generator) -> CorpusPiece:
    count = min(int(random.choice([1, 2, 4, 8, 32], p=[0.2, 0.08, 0.12, 0.12, 0.48])), len(piece.x))
    chosen = random.choice(len(piece.x), count, replace=False, p=weights / weights.sum())
    named = random.random() < 0.75
    return CorpusPiece(piece.x[chosen], piece.rate, [piece.names[k] if named else f"ch{k}" for k in chosen])


def some_channels(names: list[str], random: Generator) -> Floats:
    """A field over the channels, as a column: 1 at its centre."""
    where, centre = electrodes.places(names), random.integers(len(names))
    distances = np.linalg.norm(where - where[centre], axis=1)
    distances = np.where(np.isnan(distances), random.uniform(0.3, 1.8, len(names)), distances)
    distances[centre] = 0
    field = np.exp(-((distances / between(random, 0.2, 5)) ** 2))
    signs = random.choice([-1, 1], len(names)) if random.random() < 0.4 else 1
    return np.array(field * signs)[:, np.newaxis]


def disturbed(piece: CorpusPiece, real: CorpusPiece, random: Generator) -> CorpusPiece:
    """With simulated artefacts and rhythms, steps of gain, and a `real` piece of someone's calm EEG."""
    x, rate, names = piece
    x, size = x.copy(), sizes(x, rate)
    for _ in range(random.poisson(0.6)):
        span = _span(x.shape[1], rate, random)
        event = eeg_events.NO_SEIZURE[random.integers(len(eeg_events.NO_SEIZURE))]
        wave = event(random, np.arange(len(span)) / rate, rate)
        x[:, span] += between(random, 0.7, 5) * size * some_channels(names, random) * wave
    if random.random() < 0.3:
        # Its most disturbed channel, which as a rule holds an artefact.
        own = sizes(real.x, real.rate)[:, 0] + 1e-300
        wave = signal.sosfilt(
            signal.butter(1, 0.3, "highpass", fs=real.rate, output="sos"),
            (real.x / own[:, np.newaxis])[np.argmax(np.diff(real.x).std(axis=1) / own)],
        )
        wave = signal.resample(wave, round(len(wave) * rate / real.rate))[: x.shape[1]]
        first = random.integers(x.shape[1] - len(wave) + 1)
        x[:, first : first + len(wave)] += (
            between(random, 0.3, 1.5) * size * some_channels(names, random) * wave
        )
    if random.random() < 0.08:
        x -= x.mean(axis=1, keepdims=True)
        rows = np.flatnonzero(np.abs(some_channels(names, random)) > 0.3)
        x[np.ix_(rows, _span(x.shape[1], rate, random))] *= between(random, 0.15, 10)
    return CorpusPiece(x, rate, names)


def another_amplifier(piece: CorpusPiece, random: Generator) -> tuple[CorpusPiece, float]:
    """Another tilt, noise, rate and link, a little faster or slower. Also how much longer it now lasts."""
    x, rate, names = piece
    if random.random() < 0.5:
        pole = np.exp(-2 * np.pi * between(random, 1, 25) / rate)
        x = x + (between(random, 0.4, 2.5) - 1) * signal.lfilter([1 - pole], [1, -pole], x)
    if random.random() < 0.3:
        x = x + between(random, 0.03, 0.4) * sizes(x, rate) * random.normal(size=x.shape)
    if random.random() < 0.1:
        x = x - x.mean(axis=1, keepdims=True)
        x = x.clip(
            *np.quantile(x[:, ::4], [share := between(random, 0.002, 0.1), 1 - share], axis=1, keepdims=True)
        )
    stretch = between(random, 0.87, 1.15) if rate > 1.15 * LOWEST_EEG_RATE else 1.0
    rate /= stretch
    if rate >= 2 * LOWEST_EEG_RATE and random.random() < 0.06:  # thinned without a filter
        x, rate = x[:, ::2], rate / 2
    if random.random() < 0.25 and (up := int(np.ceil(16 * random.choice([40, 50, 64, 64]) / rate))) < 16:
        x, rate = signal.resample_poly(x, up, 16, axis=1, padtype="line"), rate * up / 16
    if random.random() < 0.2:
        packets = (np.arange(x.shape[1]) / rate / random.choice([0.05, 0.5])).astype(int)
        x = np.where((random.random(packets[-1] + 1) < random.uniform(0.01, 0.07))[packets], np.nan, x)
    return CorpusPiece(x, rate, names), stretch


def _span(length: int, rate: float, random: Generator) -> Ints:
    count = min(length, round(between(random, 5, 90) * rate))
    first = int(random.integers(-count // 2, length - count // 2))
    return np.arange(max(first, 0), min(first + count, length))
