"""How one device's output follows from that of the typical device.

The typical device is a sensor of a kind: its own clear days show its geometry, and so its output
shows how bright the sky is. That gives the light on planes of every orientation, and each device
is a mix of those. So a relation holds in seasons that it was not learned in.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize

from pvnn._operation.monitoring.readings import PEERS
from pvnn._quality.record import Record, peak
from pvnn._tasks.clear_sky import DIM, ClearSkyCurve
from pvnn.physics._fitting import robust_weights
from pvnn.physics._geometry import Geometry, Sky, split_sky, tilt_vector
from pvnn.physics._performance.limit import may_be_clipped, piled_limit
from pvnn.physics._sun import sun_and_sky

_PLANES = [(0, 0), *((tilt, azimuth) for tilt in (25, 55) for azimuth in range(0, 360, 30))]
_INDEXES = np.linspace(0.05, 1.15, 12)  # of the clear sky, among which a row's is looked up
_FIT_ROWS, _ROUNDS = 2000, 3
_GAIN_DAYS = 30
_BRIGHT_DAY, _TELLING_DAY = 0.9, 0.2  # a quantile of the days' energy, and a share of that
_UNLEARNED_LEVEL = 0.75  # the quantile of its days that stands for a device without a sound period
_LEAST_SHARE = 0.05  # of the typical device's output, which diffuse light alone gives
_UNLIKE = 0.15  # of its difference from the typical device's shape may not be learned


class Light:
    """Without a site there are no planes, and each device is in proportion to the typical one."""

    def __init__(self, record: Record, typical: np.ndarray) -> None:
        self.clear, self._planes = np.ones(len(typical)), list[Geometry]()
        if record.sun is None or (site := record.table.site) is None:
            return
        self._sky = sun_and_sky(record.times, site, record.table.span)
        self._day_of_year = record.times.day_of_year.to_numpy()
        curve = ClearSkyCurve.fit("power", typical, self._sky, site, record.day)
        self.clear, self._array = curve(self._sky), replace(curve.geometry, disc=False)
        under = [curve.gain * self._array.irradiance(self._under(index)) for index in _INDEXES]
        self._outputs = np.maximum.accumulate(np.nan_to_num(under), axis=0)
        self._planes = [Geometry([tilt_vector(*plane)]) for plane in _PLANES]
        self._planes.append(Geometry.stated(replace(site, tracker={})))

    def terms(self, typical: np.ndarray) -> np.ndarray:
        """The typical device's output, and what it would be on each plane."""
        if not self._planes:
            return typical.clip(0)[:, None]
        sky = self._under(self._index(typical))
        own = self._array.irradiance(sky)
        factors = [np.where(own > DIM, plane.irradiance(sky) / own, 1) for plane in self._planes]
        return typical.clip(0)[:, None] * np.column_stack([np.ones(len(own)), *factors])

    def _under(self, index: np.ndarray | float) -> Sky:
        ghi, zenith, azimuth = (self._sky[name].to_numpy() for name in ("ghi", "zenith", "azimuth"))
        return split_sky(index * ghi, zenith, azimuth, self._day_of_year)

    def _index(self, typical: np.ndarray) -> np.ndarray:
        above = (self._outputs < typical).sum(axis=0).clip(1, len(_INDEXES) - 1)
        low, high = (self._outputs[place, np.arange(len(typical))] for place in (above - 1, above))
        place = above - 1 + np.nan_to_num((typical - low) / (high - low)).clip(0, 1)
        return np.interp(place, np.arange(len(_INDEXES)), _INDEXES)


@dataclass
class Relation:
    coefficients: np.ndarray
    limit: float = np.inf
    offset: float = PEERS.offset

    @classmethod
    def fit(
        cls, record: Record, terms: np.ndarray, own: np.ndarray, rows: np.ndarray, is_sound: bool
    ) -> "Relation":
        """From `rows` in which the device is on: at its latest level if they are `is_sound`."""
        if not rows.any():
            return cls(np.eye(terms.shape[1])[0])
        clipping = record.settings.clipping
        limit = piled_limit(own[rows], peak(own[rows]), clipping.band, clipping.pile_up)
        free = rows & ~may_be_clipped(own, limit)
        terms, own, day = (each[free if free.any() else rows] for each in (terms, own, record.day))
        mix = _mix(terms, own, day)
        shape, typical = outputs([cls(mix)], terms)[:, 0], terms[:, 0]
        days = pd.DataFrame({"made": own, "due": shape}).groupby(day).sum()
        light = days["due"] / days["due"].quantile(_BRIGHT_DAY)
        ratio = (days["made"] / days["due"])[light > _TELLING_DAY]
        offset = max(
            PEERS.offset, _UNLIKE * np.std(shape / shape.mean() - typical / typical.mean())
        )
        if not is_sound:
            return cls(mix * ratio.quantile(_UNLEARNED_LEVEL), limit, offset)
        # A dark month shows the level poorly, so days count by their light.
        latest = ratio[light[ratio.index][::-1].cumsum()[::-1] <= _GAIN_DAYS]
        level = np.quantile(latest, 0.5, weights=light[latest.index], method="inverted_cdf")
        return cls(mix * level, limit, max(offset, _drift(ratio.to_numpy())))


def outputs(relations: list[Relation], terms: np.ndarray) -> np.ndarray:
    """(rows, devices), without their limits."""
    mixed = terms @ np.column_stack([relation.coefficients for relation in relations])
    return np.maximum(mixed, _LEAST_SHARE * terms[:, :1])


def _mix(terms: np.ndarray, own: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Each month has a gain of its own, so that dirt or a repair is not taken for a season."""
    rows = np.random.default_rng(0).permutation(len(own))[:_FIT_ROWS]
    terms, own, month = terms[rows], own[rows], (day[-1] - day[rows]) // _GAIN_DAYS
    # The typical device's own share may be negative, as the planes understate some differences.
    terms = np.column_stack([terms, -terms[:, 0]])
    gain, weight = np.ones((2, len(own)))
    for _ in range(_ROUNDS):
        mix = optimize.nnls(terms * (gain * weight)[:, None], own * weight)[0]
        shape = terms @ mix
        gain = np.bincount(month, weight**2 * own * shape) / np.bincount(
            month, (weight * shape) ** 2
        )
        gain = np.nan_to_num(gain[month], nan=1.0)
        weight = robust_weights(own - gain * shape)
    return np.append(mix[0] - mix[-1], mix[1:-1])


def _drift(daily: np.ndarray) -> float:
    """By how much a sound level moves from one month to the next. A few steps do not count."""
    months = np.array_split(daily, max(len(daily) // _GAIN_DAYS, 1))
    if len(months) < 3:
        return 0.0
    return 1.48 * float(np.median(np.abs(np.diff(np.log([np.median(m) for m in months])))))
