"""Many raw I-V sweeps of any lengths, cleaned and measured together in long arrays."""

import numpy as np

_FEWEST_POINTS = 6
_LATEST_START = 0.7  # of Vmp
_EARLIEST_STOP = 0.7  # of Isc
_REGAINED = 0.03  # of the maximum power; a smaller second hump may be noise
_KNEE_CURRENT = 0.95  # of its plateau's
_TAIL_POINTS = 16  # drawn between a sweep's last point and Voc


class Sweeps:
    """Finite points sorted by curve and voltage, with repeats averaged and lone spikes removed.

    `owner`, `voltage` and `current` have one entry a point; all else has one a curve.
    """

    def __init__(self, curve: np.ndarray, voltage: np.ndarray, current: np.ndarray) -> None:
        order = np.lexsort((voltage, curve))
        curve, voltage, current = curve[order], voltage[order], current[order]
        new = np.flatnonzero(np.r_[True, (np.diff(curve) != 0) | (np.diff(voltage) != 0)])
        current = np.add.reduceat(current, new) / np.diff(np.r_[new, len(curve)])
        self.curve, self.first, self.owner, self.count = np.unique(
            curve[new], return_index=True, return_inverse=True, return_counts=True
        )
        self.last = self.first + self.count - 1
        self.index = np.arange(len(new))
        self.voltage, self.current = voltage[new], self._despike(current)

        self.power = np.maximum(self.voltage, 0) * np.maximum(self.current, 0)
        largest = np.maximum.reduceat(self.power, self.first)
        self.peak = self._first_where(self.power == largest[self.owner])
        self.v_peak = self.voltage[self.peak]
        self.start = self._first_where(self.voltage > 0)
        beyond = (self.index > self.peak[self.owner]) & (self.current <= 0)
        self.crossing = self._first_where(beyond)
        self.crosses = beyond[self.crossing]
        self.stop = self.crossing - self.crosses  # the last point that gives power
        self.i_sc = self._short_circuit()

    def status(self) -> np.ndarray:
        faults = {
            "too few points": self.count < _FEWEST_POINTS,
            "no power": ~(self.power[self.peak] > 0) | ~(self.i_sc > 0),
            "too few points with power": self.stop - self.start + 3 < _FEWEST_POINTS,
            "starts too far from short circuit": (self.voltage[self.first] > 0)
            & (self.voltage[self.start] > _LATEST_START * self.v_peak),
            "stops too far from open circuit": ~self.crosses
            & (self.current[self.stop] > _EARLIEST_STOP * self.i_sc),
        }
        return np.select(list(faults.values()), list(faults), "ok")

    def on_grid(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Voc, and the currents at even voltages from zero to it."""
        tail_voltage, tail_current = self._tail()
        v_oc = tail_voltage[:, -1]
        usable = np.flatnonzero((self.status() == "ok") & (v_oc > 0) & np.isfinite(v_oc))
        current = np.full((len(v_oc), points), np.nan)
        if not len(usable):
            return v_oc, current
        # Curve k is laid on [2k, 2k + 1], so that one interpolation serves them all.
        inside = np.isin(self.owner, usable) & (self.voltage > 0)
        inside &= self.index <= self.stop[self.owner]
        owner, origin = self.owner[inside], 2.0 * usable[:, None]
        place = np.r_[
            origin.ravel(),
            2.0 * owner + self.voltage[inside] / v_oc[owner],
            (origin + tail_voltage[usable] / v_oc[usable, None]).ravel(),
        ]
        value = np.r_[self.i_sc[usable], self.current[inside], tail_current[usable].ravel()]
        order = np.argsort(place, kind="stable")
        current[usable] = np.interp(origin + np.linspace(0, 1, points), place[order], value[order])
        return v_oc, current

    def max_power(self) -> tuple[np.ndarray, np.ndarray]:
        """Imp and Vmp, from a quartic through the points around the largest measured power."""
        p_peak = self.power[self.peak]
        offset = (self.voltage / self.v_peak[self.owner] - 1) * 10
        near = (np.abs(offset) < 0.7) | (np.abs(self.index - self.peak[self.owner]) <= 2)
        quartic = self._regress(near, np.vander(offset[near], 5), self.power[near])
        low = np.minimum(offset[np.maximum(self.peak - 1, self.first)], -0.3)
        high = np.maximum(offset[np.minimum(self.peak + 1, self.last)], 0.3)
        high = np.minimum(high, offset[self.stop])
        trial = np.linspace(low, high, 201)  # (201, curves)
        power = np.polyval(quartic, trial)
        best = power.argmax(axis=0), np.arange(len(low))
        smooth = np.abs(power[best] / p_peak - 1) < 0.02  # not so at a step or in a sparse sweep
        v_mp = self.v_peak * np.where(smooth, 1 + trial[best] / 10, 1)
        return np.where(smooth, power[best], p_peak) / v_mp, v_mp

    def _despike(self, current: np.ndarray) -> np.ndarray:
        """A running median of three, which leaves a falling curve as it is."""
        before = current[np.maximum(self.index - 1, self.first[self.owner])]
        after = current[np.minimum(self.index + 1, self.last[self.owner])]
        median = np.clip(current, np.minimum(before, after), np.maximum(before, after))
        # The first point has one neighbour: hold it near the line through the next two.
        second, third = (median[np.minimum(self.first + k, self.last)] for k in (1, 2))
        wild = np.abs(median[self.first] - second) > 3 * np.abs(second - third) + 0.1 * abs(second)
        median[self.first[wild]] = second[wild]
        return median

    def _short_circuit(self) -> np.ndarray:
        """The intercept of a line, never a rising one, through the points nearest zero volts."""
        v_start = self.voltage[self.start]
        reach = v_start + np.maximum(v_start / 2, 0.1 * self.v_peak)
        reach = np.minimum(reach, 0.8 * self.v_peak)
        near = (self.voltage <= reach[self.owner]) | (self.index == self.start[self.owner])
        near &= self.voltage >= -0.02 * self.v_peak[self.owner]
        scaled = (self.voltage / self.v_peak[self.owner])[near]
        slope, intercept = self._regress(near, np.vander(scaled, 2), self.current[near])
        (mean,) = self._regress(near, np.vander(scaled, 1), self.current[near])
        return np.asarray(np.where(slope < 0, intercept, mean))

    def _tail(self) -> tuple[np.ndarray, np.ndarray]:
        """Voltages and currents, (curves, points), from the last point with power to Voc.

        Past the knee a diode follows V = Voc − Rs·I + a·ln(1 − I/Isc). That is fitted to carry
        on a sweep that stops short; one that crosses zero is joined to its crossing.
        """
        knee, plateau = self._last_knee()
        share = self.current / plateau[self.owner]
        falling = (self.index >= knee[self.owner]) & (self.index <= self.stop[self.owner])
        # The shunt still bends the curve near the knee, so the lower half is used where it can be.
        halfway = (share[knee] + share[self.stop]) / 2
        falling &= (share < halfway[self.owner]) | (self.index > self.stop[self.owner] - 4)
        falling &= share < 0.95
        terms = np.c_[np.ones(falling.sum()), share[falling], np.log1p(-share[falling])]
        _, linear, log = self._regress(falling, terms, self.voltage[falling])
        _, chord = self._regress(falling, terms[:, :2], self.voltage[falling])
        enough = np.bincount(self.owner[falling], minlength=len(self.curve)) >= 3
        diode = enough & (log > 0) & (linear < log)  # else noise has bent the fit the wrong way
        linear, log = np.where(diode, linear, np.minimum(chord, 0)), np.where(diode, log, 0)

        v_stop, i_stop = self.voltage[self.stop], self.current[self.stop]
        left = np.linspace(1, 0, _TAIL_POINTS + 1)[1:, None]  # of the last current
        end = np.minimum(share[self.stop], 0.95)
        fitted = linear * end * (left - 1) + log * (np.log1p(-end * left) - np.log1p(-end))

        i_next = self.current[self.crossing]
        gap = (self.voltage[self.crossing] - v_stop) * i_stop / (i_stop - i_next)
        # A tracer that reads exactly zero beyond Voc says only that Voc lies before that point.
        overshot = (i_next == 0) & diode & (fitted[-1] < 0.9 * gap)
        rise = np.where(self.crosses & ~overshot, gap * (1 - left), fitted)
        return (v_stop + rise).T, (i_stop * left).T

    def _last_knee(self) -> tuple[np.ndarray, np.ndarray]:
        """Its point, and the current of the plateau before it.

        After a step the power rises again, to a knee of its own. Other curves have their peak's.
        """
        beyond = (self.index > self.peak[self.owner]) & (self.index <= self.stop[self.owner])
        share = np.where(beyond, np.nan_to_num(self.power / self.power[self.peak][self.owner]), 1)
        apart = share - 2.0 * self.owner  # so that one running minimum serves all curves
        regained = apart - np.minimum.accumulate(apart)
        rising = beyond & (regained > _REGAINED) & (np.diff(share, prepend=0) > 0)
        knee = np.maximum(np.maximum.reduceat(self.index * rising, self.first), self.peak)
        return knee, np.where(knee > self.peak, self.current[knee] / _KNEE_CURRENT, self.i_sc)

    def _first_where(self, chosen: np.ndarray) -> np.ndarray:
        """Each curve's first chosen point, or its last point if none is."""
        return np.minimum.reduceat(np.where(chosen, self.index, self.last[self.owner]), self.first)

    def _regress(self, chosen: np.ndarray, terms: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Least-squares coefficients, (terms, curves), over each curve's chosen points."""
        owner, size = self.owner[chosen], len(self.curve)
        columns = np.c_[terms, values].T
        sums = np.array([[np.bincount(owner, a * b, size) for b in columns] for a in terms.T])
        sums = np.where(np.isfinite(sums), sums, 0).transpose(2, 0, 1)
        inverse = np.linalg.pinv(sums[:, :, :-1], rcond=1e-13, hermitian=True)
        return (inverse @ sums[:, :, -1:])[:, :, 0].T
