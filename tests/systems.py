"""Simulated systems with slow hidden states and saturation. Each gives an input and an output."""

import numpy as np
import pandas as pd
from scipy import signal


def _waves(random, rows, quickest):
    """Between 0 and 1, with periods down to `quickest` rows."""
    spectrum = np.fft.rfft(random.normal(size=rows)) * (np.fft.rfftfreq(rows) < 1 / quickest)
    waves = np.fft.irfft(spectrum, rows)
    return np.clip(0.5 + 0.22 * waves / waves.std(), 0, 1)


def _steps(random, rows, longest):
    return np.repeat(random.uniform(0, 1, rows), random.integers(5, longest, rows))[:rows]


def tanks(random, rows):
    """A pump fills one tank, which drains into the measured one. Both can overflow."""
    u, upper, lower, y = _waves(random, rows, 50), 0.5, 0.5, []
    for pump in u:
        upper += 0.1 * pump - 0.064 * np.sqrt(upper)
        spilled, upper = max(upper - 1, 0), np.clip(upper, 0, 1)
        lower += 0.057 * np.sqrt(upper) + 0.4 * spilled - 0.053 * np.sqrt(lower)
        lower = np.clip(lower, 0, 1)
        y.append(lower)
    return u, np.array(y)


def heat_sink(random, rows):
    """A chip on a slow block on a slower sink, with a fan that comes on."""
    u, chip, block, sink, y = _steps(random, rows, 60), 1.0, 0.8, 0.5, []
    for power in u:
        fan = 1 + 2 / (1 + np.exp(-(block - 1) / 0.05))
        chip += 0.3 * (power**2 - 2 * (chip - block))
        block += 0.05 * (2 * (chip - block) - (block - sink))
        sink += 0.015 * (block - sink - 0.4 * fan * sink)
        y.append(chip)
    return u, np.array(y)


def amplifier(random, rows):
    """A ringing filter, a clipping stage and a slow filter."""
    u = _waves(random, rows, 10)
    ringing = signal.lfilter([0.1], [1, -1.7, 0.8], u - 0.5)
    return u, signal.lfilter([0.08], [1, -0.92], np.clip(ringing, -0.4, 0.15))


def accumulator(random, rows):
    """A battery's voltage under a current, with a charge that cannot pass full or empty."""
    u, charge, slow, y = _steps(random, rows, 50), 0.5, 0.0, []
    for current in u - 0.5:
        charge = np.clip(charge + 0.03 * current - 0.002 * (charge - 0.5), 0, 1)
        slow += 0.06 * (current - slow)
        y.append(charge + 0.3 * np.tanh(6 * charge - 1) + 0.5 * slow + 0.2 * current)
    return u, np.array(y)


def record(system, seed, rows=1000, noise=0.02):
    """With a row a second, and noise of that share of the output's spread."""
    random = np.random.default_rng(seed)
    u, y = (values[200:] for values in system(random, rows + 200))
    time = pd.date_range("2021-01-01", periods=rows, freq="s", tz="UTC")
    return pd.DataFrame({"time": time, "u": u, "y": y + random.normal(0, noise * y.std(), rows)})
