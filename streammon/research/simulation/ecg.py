"""Simulated ECG of a random heart: waves are sums of Gaussians, and the rhythm changes every few seconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from streammon.core.arrays import Floats

_RHYTHMS = {"sinus": 0.38, "af": 0.1, "vt": 0.17, "paced": 0.1, "pause": 0.12, "block": 0.1, "vf": 0.03}


class _Build(NamedTuple):
    """Ranges, for one kind of heart. A QRS lasts about 8.5 times its width."""

    share: float
    width_s: tuple[float, float]
    per_minute: tuple[float, float]
    pr_s: tuple[float, float]
    t_size: tuple[float, float]


_BUILDS = (
    _Build(0.57, (0.006, 0.013), (28, 170), (0.11, 0.24), (0.08, 1.6)),  # adults and children
    _Build(0.18, (0.014, 0.024), (28, 170), (0.14, 0.27), (0.12, 1.6)),  # with a bundle branch block
    # Only its P and T waves tell a QRS this narrow from a pacemaker's spike.
    _Build(0.18, (0.003, 0.007), (35, 230), (0.07, 0.14), (0.12, 0.6)),  # newborns, cats and dogs
    _Build(0.07, (0.003, 0.008), (230, 600), (0.09, 0.2), (0.08, 0.8)),  # rodents
)


class Wave(NamedTuple):
    """Gaussians around a beat."""

    at_s: Floats
    widths_s: Floats
    heights: Floats  # leads by Gaussians


class SimulatedEcg(NamedTuple):
    samples: Floats  # leads by samples
    beats: list[tuple[float, str]]  # with WFDB's symbols
    rhythms: list[tuple[float, float, str]]  # with WFDB's names


def random_ecg(random: np.random.Generator, seconds: float, rate: float, leads: int = 2) -> SimulatedEcg:
    heart, start_s = _Heart(random, seconds, rate, leads), -random.uniform(0, 1)
    rhythms, usual = [], random.choice(["sinus", "af", "paced", "block"], p=[0.62, 0.14, 0.14, 0.1])
    while start_s < seconds:
        rhythm = usual if random.random() < 0.4 else random.choice(list(_RHYTHMS), p=list(_RHYTHMS.values()))
        end_s, name = getattr(heart, rhythm)(start_s, start_s + random.uniform(2.5, 12))
        rhythms.append((start_s, end_s, name))
        start_s = end_s
    noise = random.normal(size=heart.samples.shape) * _log_uniform(random, 0.001, 0.03)
    return SimulatedEcg(
        heart.samples + noise, [each for each in heart.beats if 0 <= each[0] < seconds], rhythms
    )


def pacing_spike(random: np.random.Generator, rate: float, leads: int) -> Floats:
    """Leads by samples, with a peak of about 1 in the middle. Bedside monitors' filters make it ring."""
    t = np.arange(-round(0.08 * rate), round(0.08 * rate) + 1) / rate
    hz = random.uniform(48, 70) if random.random() < 0.6 else rate * random.uniform(0.35, 0.5)
    envelope = np.exp(-0.5 * (t / random.uniform(0.015, 0.04)) ** 2)
    phases = np.array([np.sinc(2 * hz * t), np.sinc(2 * hz * t + 1)]) * envelope
    weights = np.column_stack([np.ones(leads), -random.random(leads) * random.integers(2)])
    spike: Floats = (
        random.choice([-1, 1], (leads, 1)) * random.uniform(0.5, 1.3, (leads, 1)) * weights @ phases
    )
    return spike


def add_at(samples: NDArray[np.floating], wave: Floats, middle: int) -> None:
    at = middle - wave.shape[1] // 2 + np.arange(wave.shape[1])
    inside = (at >= 0) & (at < samples.shape[1])
    samples[:, at[inside]] += wave[:, inside]


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


class _Heart:
    """Each rhythm draws itself from `time_s` until about `end_s`, and returns its end and its name."""

    def __init__(self, random: np.random.Generator, seconds: float, rate: float, leads: int) -> None:
        self._random, self._rate, self._leads = random, rate, leads
        self.samples = np.zeros((leads, round(seconds * rate)))
        self.beats: list[tuple[float, str]] = []
        build = _BUILDS[random.choice(len(_BUILDS), p=[each.share for each in _BUILDS])]
        self._width_s = random.uniform(*build.width_s)
        self._interval_s = 60 / _log_uniform(random, *build.per_minute)
        self._normal = self._qrs(self._width_s), self._t_wave(_log_uniform(random, *build.t_size))
        at_s = -random.uniform(*build.pr_s)
        width_s = min(random.uniform(0.014, 0.032), -at_s / 4.5)
        self._p = self._wave(
            [at_s, at_s + width_s * random.uniform(0.5, 2)],
            [width_s] * 2,
            [1, random.choice([0, random.uniform(-0.6, 0.8)])],
            _log_uniform(random, 0.05, 0.55),
        )
        self._ectopic, self._paced = self._wide_beat(), self._wide_beat()
        self._spike = pacing_spike(random, rate, leads) * _log_uniform(random, 0.4, 6)
        self._spike_ahead_s, self._paces_atrium = random.uniform(0.035, 0.09), random.random() < 0.3

    def sinus(self, time_s: float, end_s: float) -> tuple[float, str]:
        random, interval_s, gain = self._random, self._interval_s, 1.0
        if self._width_s < 0.02 and random.random() < 0.3:
            interval_s, gain = 60 / _log_uniform(random, 22, 260), _log_uniform(random, 0.25, 1.5)
        sway, breath_hz = _log_uniform(random, 0.005, 0.28) * min(interval_s, 1), random.uniform(0.1, 0.5)
        ectopy = random.choice([0, 0.15, 1], p=[0.55, 0.3, 0.15]) if interval_s > 0.45 else 0
        is_ventricular = random.random() < 0.6
        while time_s < end_s:
            next_s = interval_s * (1 + sway * np.sin(2 * np.pi * breath_hz * time_s) + random.normal() * 0.01)
            self._beat(time_s, "N", self._normal, interval_s, gain)
            self._draw(time_s, self._p, gain, min(interval_s / 0.6, 1))
            if random.random() < ectopy:
                early_s = max(min(interval_s, 1) * random.uniform(0.5, 0.8), 0.3)
                if is_ventricular:
                    self._beat(time_s + early_s, "V", self._ectopic, interval_s)
                else:
                    self._beat(time_s + early_s, "A", self._normal, early_s, gain)
                    self._draw(time_s + early_s, self._p, random.normal() * gain)
                next_s = 2 * next_s if is_ventricular else early_s + 1.1 * next_s
            time_s += next_s
        return time_s, "N"

    def af(self, time_s: float, end_s: float) -> tuple[float, str]:
        interval_s, spread = np.clip(self._interval_s, 0.35, 1.3), self._random.uniform(0.13, 0.3)
        self._oscillate(time_s, end_s, self._random.uniform(5, 8), _log_uniform(self._random, 0.005, 0.06))
        while time_s < end_s:
            self._beat(time_s, "N", self._normal, interval_s)
            time_s += max(interval_s * np.exp(spread * self._random.normal()), 0.24)
        return time_s, "AFIB"

    def vt(self, time_s: float, end_s: float) -> tuple[float, str]:
        interval_s, beat, count = 60 / self._random.uniform(105, 260), self._wide_beat(), 0
        jitter, twists = _log_uniform(self._random, 0.01, 0.1), self._random.random() < 0.2
        end_s = end_s if self._random.random() < 0.5 else time_s
        while time_s < end_s or count < 5:
            self._beat(time_s, "V", self._wide_beat() if twists and count % 2 else beat, interval_s)
            time_s, count = time_s + interval_s * (1 + jitter * self._random.normal()), count + 1
        return time_s + self._random.uniform(0, 0.4), "VT"

    def paced(self, time_s: float, end_s: float) -> tuple[float, str]:
        interval_s, capture = 60 / self._random.uniform(50, 125), self._random.choice([1, 1, 1, 0.6, 0])
        while time_s < end_s:
            for ahead_s in [self._spike_ahead_s, self._spike_ahead_s + 0.17][: 1 + self._paces_atrium]:
                add_at(self.samples, self._spike, round((time_s - ahead_s) * self._rate))
            if self._random.random() < capture:
                self._beat(time_s, "/", self._paced, interval_s)
            time_s += interval_s
        return time_s, "P"

    def pause(self, time_s: float, end_s: float) -> tuple[float, str]:
        if self._random.random() < 0.75:
            self._p_waves(time_s, end_s)
        return end_s, "ASYS"

    def block(self, time_s: float, end_s: float) -> tuple[float, str]:
        """An escape rhythm, whose wide beats are the likeliest to be taken for P waves."""
        if self._random.random() < 0.6:
            self._p_waves(time_s, end_s)
        is_ventricular = self._random.random() < 0.7
        interval_s = 60 / _log_uniform(self._random, 18, 95 if is_ventricular else 50)
        while time_s < end_s:
            self._beat(
                time_s, "E" if is_ventricular else "j", self._ectopic if is_ventricular else self._normal, 1
            )
            time_s += interval_s
        return time_s, "BIII"

    def vf(self, time_s: float, end_s: float) -> tuple[float, str]:
        self._oscillate(time_s, end_s, self._random.uniform(3.5, 7), _log_uniform(self._random, 0.15, 0.8))
        return end_s, "VF"

    def _p_waves(self, time_s: float, end_s: float) -> None:
        for each_s in np.arange(time_s, end_s, self._random.uniform(0.4, 1.2)).tolist():
            self._draw(each_s, self._p)

    def _oscillate(self, time_s: float, end_s: float, hz: float, size: float) -> None:
        part = self.samples[:, max(round(time_s * self._rate), 0) : max(round(end_s * self._rate), 0)]
        band = signal.butter(
            2, hz * (1 + np.array([-1, 1]) * self._random.uniform(0.06, 0.3)), "band", fs=self._rate
        )
        wave = signal.lfilter(*band, self._random.normal(size=(self._leads, part.shape[1] + 2000)))[:, 2000:]
        if part.shape[1] > 1:
            part += size * wave / wave.std()

    def _beat(
        self, time_s: float, symbol: str, waves: tuple[Wave, Wave], interval_s: float, gain: float = 1
    ) -> None:
        gain *= 1 + 0.06 * self._random.normal()
        self._draw(time_s, waves[0], gain)
        self._draw(time_s, waves[1], gain, min(interval_s, 1.3) ** 0.55)
        self.beats.append((time_s, symbol))

    def _draw(self, time_s: float, wave: Wave, gain: float = 1, stretch: float = 1) -> None:
        at_s, widths_s = time_s + wave.at_s * stretch, wave.widths_s * stretch
        first = max(int((at_s - 4 * widths_s).min() * self._rate), 0)
        end = min(int((at_s + 4 * widths_s).max() * self._rate) + 2, self.samples.shape[1])
        if first < end:
            t = (np.arange(first, end) / self._rate - at_s[:, np.newaxis]) / widths_s[:, np.newaxis]
            self.samples[:, first:end] += gain * wave.heights @ np.exp(-0.5 * t**2)

    def _wave(self, at_s: list[float], widths_s: list[float], heights: list[float], size: float) -> Wave:
        sizes = (
            size
            * self._random.choice([-1, 1, 1], (self._leads, 1))
            * self._random.uniform(0.4, 1.2, (self._leads, 1))
        )
        shapes = np.array(heights) * self._random.uniform(0.5, 1.3, (self._leads, len(heights)))
        return Wave(np.array(at_s), np.array(widths_s), sizes * shapes)

    def _qrs(self, width_s: float) -> Wave:
        at_s = width_s * np.array([-2.2, 0, 2.4]) * self._random.uniform(0.7, 1.3, 3)
        widths_s = width_s * np.array([0.8, 1, 1]) * self._random.uniform(0.7, 1.3, 3)
        heights = self._random.normal([-0.12, 1, -0.35], [0.15, 0.15, 0.4], (self._leads, 3))
        return Wave(at_s, widths_s, heights * self._random.choice([-1, 1], (self._leads, 1)))

    def _t_wave(self, size: float) -> Wave:
        at_s, width_s = self._random.uniform(0.21, 0.4), self._random.uniform(0.03, 0.065)
        slope = self._random.uniform(0, 0.4)
        return self._wave([at_s, at_s - 1.5 * width_s], [width_s, 1.4 * width_s], [1, slope], size)

    def _wide_beat(self) -> tuple[Wave, Wave]:
        qrs, size = self._qrs(self._random.uniform(0.018, 0.042)), _log_uniform(self._random, 0.5, 2.5)
        t_wave = self._t_wave(1)
        discordant = -np.sign(qrs.heights.sum(axis=1, keepdims=True)) * np.abs(t_wave.heights)
        t_heights = size * discordant * self._random.uniform(0.12, 0.7)
        return qrs._replace(heights=size * qrs.heights), Wave(t_wave.at_s, 1.3 * t_wave.widths_s, t_heights)
