"""What each device should give, by its relation to the others and what the sound ones do."""

import warnings
from itertools import compress
from typing import NamedTuple

import numpy as np

from pvnn._operation.monitoring.relations import Light, Relation, outputs
from pvnn._quality.record import Record, peak

_ON = 0.01  # of the best device's share
_FEWEST_DAYS = 7  # with output, to learn a device from the rows before the watch
_BRIEF = 0.5  # of the most rows that any device has
_SOUND_DAY = 0.9, 1.2  # of the typical device's performance
_OVERCAST = 0.2  # of the clear sky
_OTHER_VIEW = 0.5  # a log ratio to its peers' direct light, at which a row counts half
_UNLIKE = 0.3  # of a difference in that light, by which the weather may mislead
_SAME_SIZE, _SAME_SHAPE = 0.15, 0.995  # a share and a correlation, of devices that are built alike
_ONE_SIZE = 0.025  # their median departure from that size
_LEAST_SCATTER, _DIM = 0.02, 0.1  # a row's error is a share of its output, plus of this much peak


class Expectation(NamedTuple):
    """(rows, devices), and a value for each device."""

    power: np.ndarray
    error: np.ndarray
    sizes: np.ndarray  # in proportion
    offsets: np.ndarray  # as a `Basis` has


def from_peers(
    record: Record, power: np.ndarray, learning: np.ndarray, stated: np.ndarray | None
) -> Expectation:
    """`power` is by row and device. One that the `learning` rows lack learns from all its rows."""
    with warnings.catch_warnings(action="ignore"):  # a device or a row may have no reading at all
        peaks = _peaks(power)
        shares = power / peaks
        peers, typical = _Peers(record, shares), _typical(shares)
        usable = peers.on & (typical > _ON)[:, None]
        days = [len(np.unique(record.day[rows & learning])) for rows in usable.T]
        learned = np.array(days) >= _FEWEST_DAYS
        usable &= learning[:, None] | ~learned
        unread = ~usable.any(axis=0)  # such a device is taken for a typical one
        for _ in range(2):
            light = Light(record, typical)
            terms = light.terms(typical)
            relations = [
                Relation.fit(record, terms, shares[:, place], usable[:, place], learned[place])
                for place in range(len(peaks))
            ]
            for place in np.flatnonzero(unread & ~unread.all()):
                relations[place].limit = np.median([r.limit for r in compress(relations, ~unread)])
            sizes = _sized(relations, terms, peaks, learned, stated)
            views = _views(relations, light)
            expected, typical = peers.expect(relations, terms, views)
        offsets = np.array([relation.offset for relation in relations])
        errors = _errors(shares, expected) + _UNLIKE * peers.unlikeness(views) * expected
        return Expectation(expected * peaks, errors * peaks, sizes, offsets)


def _peaks(power: np.ndarray) -> np.ndarray:
    """A device that was read only briefly has not shown its own, so it goes by the others'."""
    peaks = np.array([peak(each) for each in power.T])
    peaks = np.where(peaks > 0, peaks, peak(peaks) or 1.0)
    rows = (power > 0).sum(axis=0)
    brief = rows < _BRIEF * rows.max()
    others = _typical((power / peaks)[:, ~brief])[:, None]
    by_others = np.nanmedian(
        np.where((others > _DIM) & (power > 0), power / others, np.nan), axis=0
    )
    return np.where(brief & np.isfinite(by_others), by_others, peaks)


def _is_on(shares: np.ndarray) -> np.ndarray:
    return shares > _ON * np.nanmax(shares, axis=1).clip(0)[:, None]


def _typical(shares: np.ndarray) -> np.ndarray:
    """By row, the median of the devices that are on; of two, the better one."""
    best, on = np.nanmax(shares, axis=1), np.where(_is_on(shares), shares, np.nan)
    return np.where(np.isfinite(on).sum(axis=1) > 2, np.nanmedian(on, axis=1), best)


def _views(relations: list[Relation], light: Light) -> np.ndarray:
    """Each device's output under a clear sky, as far as that is not a matter of its size."""
    clear, dull = (outputs(relations, light.terms(k * light.clear)) for k in (1, _OVERCAST))
    return clear / dull.mean(axis=0) + _ON


class _Peers:
    def __init__(self, record: Record, shares: np.ndarray) -> None:
        self._shares = shares
        self.on = _is_on(shares)
        self._new_day = np.flatnonzero(np.diff(record.day, prepend=record.day[0] - 1))
        self._which_day = np.searchsorted(record.day[self._new_day], record.day)

    def expect(
        self, relations: list[Relation], terms: np.ndarray, views: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each device's share by its peers alone, and the typical share."""
        shares, unlimited = self._shares, outputs(relations, terms)
        limits = np.array([relation.limit for relation in relations])
        due = np.minimum(unlimited, limits)
        performance = self._by_day(due, _likeness(views, views.mean(axis=1, keepdims=True)))
        relative = performance / _typical(performance)[:, None]
        sound = ((relative > _SOUND_DAY[0]) & (relative < _SOUND_DAY[1]))[self._which_day]
        sound &= self.on & (due > 0)
        light = np.nan_to_num(_total(shares, sound) / _total(due, sound), nan=1.0)
        has_peer = _total(1, sound) > sound
        by_peers = np.where(has_peer, _others(shares, sound) / _others(due, sound), light)
        expected = np.minimum(unlimited * by_peers, limits)
        # Peers that face elsewhere tell little of a row, so it goes by the rest of its day.
        told = np.where(has_peer, _likeness(views, _others(views, sound) / _others(1, sound)), 0)
        by_own_day = shares / self._by_day(expected, told)[self._which_day]
        blend = told * expected + (1 - told) * by_own_day
        expected = np.where(self.on & np.isfinite(blend), blend, expected)
        return expected, (unlimited * light).mean(axis=1)

    def unlikeness(self, views: np.ndarray) -> np.ndarray:
        """By how much, as a logarithm, a clear day would favour a device over the others."""
        days = np.add.reduceat(views, self._new_day)
        others = (days.sum(axis=1, keepdims=True) - days) / (days.shape[1] - 1)
        return np.abs(np.log(days / others))[self._which_day]

    def _by_day(self, due: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(days, devices): the output over what is `due`, while a device is on."""
        on = self.on & np.isfinite(due)
        made, owed = (np.where(on, weights * each, 0) for each in (self._shares, due))
        return np.add.reduceat(made, self._new_day) / np.add.reduceat(owed, self._new_day)


def _likeness(views: np.ndarray, others: np.ndarray) -> np.ndarray:
    return 1 / (1 + (np.log(views / others) / _OTHER_VIEW) ** 2)


def _total(values: np.ndarray | float, sound: np.ndarray) -> np.ndarray:
    return np.where(sound, values, 0).sum(axis=1, keepdims=True)


def _others(values: np.ndarray | float, sound: np.ndarray) -> np.ndarray:
    """For each device, the sum over the other sound ones."""
    return _total(values, sound) - np.where(sound, values, 0)


def _sized(
    relations: list[Relation],
    terms: np.ndarray,
    peaks: np.ndarray,
    learned: np.ndarray,
    stated: np.ndarray | None,
) -> np.ndarray:
    """Bring each relation to its device's size: as stated, as learned, or as those built alike."""
    shapes = outputs(relations, terms[terms[:, 0] > _ON])
    own = np.nan_to_num(shapes.mean(axis=0) * peaks, nan=1.0)
    if stated is not None:
        sizes = stated * np.median(own / stated)
    else:
        alike = np.abs(own / own[:, None] - 1) < _SAME_SIZE
        alike &= ~(np.corrcoef(shapes.T) < _SAME_SHAPE)
        sizes = np.where(learned, own, [_usual(own[each], own[n]) for n, each in enumerate(alike)])
    for relation, factor in zip(relations, sizes / own, strict=True):
        relation.coefficients *= factor
    return sizes


def _usual(sizes: np.ndarray, own: float) -> float:
    """The size of a device's like, unless they have all sorts of sizes."""
    middle = float(np.median(sizes))
    return middle if len(sizes) < 3 or np.median(np.abs(sizes / middle - 1)) < _ONE_SIZE else own


def _errors(shares: np.ndarray, expected: np.ndarray) -> np.ndarray:
    scale, producing = expected + _DIM, (expected > _DIM) & (shares > 0)
    departure = np.where(producing, np.abs(shares - expected) / scale, np.nan)
    return np.fmax(1.48 * np.nanmedian(departure, axis=0), _LEAST_SCATTER) * scale
