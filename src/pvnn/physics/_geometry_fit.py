"""Finding an array's geometry from its output: the one fit that models and checks share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize

from pvnn._core.table import Site
from pvnn.physics._constants import ROSS, SPELL_DAYS, temperature_factor
from pvnn.physics._geometry import SKY, Geometry, Sky, orientation, tilt_vector

_ROWS, _TRIAL_ROWS, _FEWEST = 3000, 1000, 30
_GAIN_DAYS = 45
_SUNNY = 0.85  # the quantile of the output that a clear sky stands for
_CLEARLY_BETTER = 0.85  # of the simpler geometry's loss, on rows that neither was fitted to
_TILT_SPREAD = 15.0  # degrees by which a plane may well differ from one that faces the equator
_DEGREES = 50.0  # the unit of an angle among the unknowns


def fit_geometry(
    site: Site,
    sky: Sky,
    output: np.ndarray,
    day: np.ndarray,
    *,
    clear: bool = False,
    air: np.ndarray | None = None,
    regime: np.ndarray | None = None,
    start: Geometry | None = None,
) -> tuple[Geometry, float]:
    """The geometry under which `sky` best explains `output`, and the output per W/m² on it.

    What the site states is kept. Else one plane competes with a tracker and with two planes, or
    `start` alone is refined. Each `regime`, by default each stretch of days, has its own gain, so
    that a step in the output is not taken for a season. With `clear`, the sky is cloudless and
    the sunnier rows are fitted, with one gain: only the seasons then show a tilt north or south.
    """
    zenith, ghi = (np.column_stack([sky[name]]) for name in ("zenith", "ghi"))
    usable = np.flatnonzero((output > 0) & (ghi.mean(axis=1) > 20) & (zenith.min(axis=1) < 85))
    geometry = start or Geometry.stated(site)
    if not len(usable):
        return geometry, 1.0
    if regime is None:
        regime = np.zeros(len(output)) if clear else (day - day.min()) // _GAIN_DAYS
    given = [name for name in (*SKY, "disc_dni", "sunlit") if name in sky]
    arrays = {name: np.asarray(sky[name], dtype=float) for name in given}
    spells = max(len(np.unique(day[usable])) / SPELL_DAYS, 1)
    rows = _Rows(site, arrays, output, regime, air, clear, spells)
    drawn = np.random.default_rng(0).permutation(usable)[:_ROWS]
    if len(drawn) >= _FEWEST:
        stated = site.tracker is not None or site.planes or site.tilt or site.azimuth is not None
        if start is None:
            held = day[drawn] // (3 if np.ptp(day) > 20 else 1) % 2 == 1
            if _FEWEST <= held.sum() <= len(drawn) - _FEWEST:
                geometry = _choose(
                    rows.take(drawn[~held][:_TRIAL_ROWS]),
                    rows.take(drawn[held]),
                    bool(stated or site.tilt == 0),
                )
        geometry = rows.take(drawn).refine(geometry)
    return geometry, rows.take(drawn).gain(geometry)


def _choose(fit: "_Rows", held: "_Rows", stated: bool) -> Geometry:
    """The simplest geometry, unless another is clearly better."""
    plane = fit.refine(Geometry.stated(fit.site))
    if "disc_dni" in fit.sky:
        plane = min(plane, fit.refine(replace(plane, disc=True), rounds=2), key=held.loss)
    if stated:
        return plane
    best, least = plane, held.loss(plane)
    rivals = [Geometry.stated(replace(fit.site, tracker={}))]
    rivals += [Geometry([[tilt, 0.0], [-tilt, 0.0]], [0.5, 0.5]) for tilt in (30.0, 85.0)]
    tilt, azimuth = orientation(plane.planes[0])
    rivals.append(Geometry([tilt_vector(tilt + 10, azimuth + t) for t in (-45, 45)], [0.5, 0.5]))
    for kind in (rivals[:1], rivals[1:]):
        found = min((fit.refine(replace(g, disc=plane.disc), rounds=1) for g in kind), key=fit.loss)
        found = fit.refine(min(found, replace(found, disc=not found.disc), key=fit.loss))
        if (loss := held.loss(found)) < _CLEARLY_BETTER * least:
            best, least = found, loss
    return best


@dataclass
class _Rows:
    site: Site
    sky: dict[str, np.ndarray]
    output: np.ndarray
    regime: np.ndarray
    air: np.ndarray | None
    clear: bool
    spells: float  # of weather in the record, whose errors are independent

    def take(self, rows: np.ndarray) -> "_Rows":
        sky = {name: values[rows] for name, values in self.sky.items()}
        air = None if self.air is None else self.air[rows]
        regime = pd.factorize(self.regime[rows])[0]
        return replace(self, sky=sky, output=self.output[rows], regime=regime, air=air)

    def refine(self, geometry: Geometry, rounds: int = 4) -> Geometry:
        """By least squares with weights that make it a fit of the median, or the sunny quantile."""
        usual = guess = _unknowns(geometry, self.site)
        if one_plane := len(geometry.planes) == 1 and not self.clear:
            usual = _unknowns(Geometry.stated(self.site), self.site)
        for _ in range(rounds if len(guess) else 0):
            light = self._light(_with(geometry, guess, self.site))
            weight = self._weights(light)
            pull = 0.03 * np.sqrt(np.mean(weight * self.output**2))  # settles what no row shows
            if one_plane:  # a few noisy weeks do not show a tilt either
                misfit = np.sqrt(weight @ (self._expected(light, weight) - self.output) ** 2)
                pull = max(pull, misfit / np.sqrt(self.spells) * _DEGREES / _TILT_SPREAD)

            def errors(trial: np.ndarray, w: np.ndarray = weight, pull: float = pull) -> np.ndarray:
                light = self._light(_with(geometry, trial, self.site))
                error = np.sqrt(w) * (self._expected(light, w) - self.output)
                return np.append(error, pull * (trial - usual))

            guess = optimize.least_squares(errors, guess, method="lm", max_nfev=3).x
        return _with(geometry, guess, self.site)

    def loss(self, geometry: Geometry) -> float:
        light = self._light(geometry)
        above = self.output - self._expected(light, self._weights(light))
        return float(np.mean(np.abs(above) * self._side(above)))

    def gain(self, geometry: Geometry) -> float:
        light = geometry.irradiance(self.sky)
        weight = self._weights(light) * self._unclipped()
        return float(weight @ (light * self.output) / max(weight @ light**2, 1e-300)) or 1.0

    def _light(self, geometry: Geometry) -> np.ndarray:
        """With a typical module's losses to heat and to dim light."""
        light = geometry.irradiance(self.sky)
        if self.clear:
            return light
        temp_module = (20.0 if self.air is None else self.air) + ROSS * light
        dim_loss = 0.3 * np.exp(-np.maximum(light, 0) / 60)
        return light * temperature_factor(temp_module) * (1 - dim_loss)

    def _unclipped(self) -> np.ndarray:
        return self.output <= max(0.95 * self.output.max(), float(np.median(self.output)))

    def _expected(self, light: np.ndarray, weight: np.ndarray) -> np.ndarray:
        weight = weight * (self._unclipped() + 1e-6)
        sums = [np.bincount(self.regime, weight * light * part) for part in (self.output, light)]
        gain = sums[0] / np.maximum(sums[1], 1e-300)
        return np.minimum(gain[self.regime] * light, self.output.max())

    def _weights(self, light: np.ndarray) -> np.ndarray:
        weight = np.full(len(light), 1 / self.output.max())
        for _ in range(8 if self.clear else 2):
            above = self.output - self._expected(light, weight)
            least = max(0.7 * float(np.median(np.abs(above))), 1e-4 * self.output.max())
            weight = self._side(above) / np.maximum(np.abs(above), least / (1 + 3 * self.clear))
        return weight

    def _side(self, above: np.ndarray) -> np.ndarray:
        level = _SUNNY if self.clear else 0.5
        return np.where(above > 0, level, 1 - level)


def _unknowns(geometry: Geometry, site: Site) -> np.ndarray:
    """What the site leaves open, each at about the size of 1."""
    if geometry.tracker is not None:
        return np.array([geometry.tracker[key] / unit for key, unit, *_ in _open_keys(site)])
    if site.planes:
        open_shares = any(not plane.get("share") for plane in site.planes)
        return np.log(geometry.shares[1:] if open_shares else []) - np.log(geometry.shares[0])
    if site.tilt is not None and (site.azimuth is not None or site.tilt == 0):
        return np.array([])
    return np.append(
        np.ravel(geometry.planes) / _DEGREES,
        np.log(geometry.shares[1:]) - np.log(geometry.shares[0]),
    )


def _with(geometry: Geometry, guess: np.ndarray, site: Site) -> Geometry:
    """The reverse of `_unknowns`."""
    if not len(guess):
        return geometry
    if geometry.tracker is not None:
        pairs = zip(_open_keys(site), guess, strict=True)
        found = {key: float(np.clip(unit * x, low, high)) for (key, unit, low, high), x in pairs}
        return replace(geometry, tracker=geometry.tracker | found)
    count = len(geometry.planes)
    shares = np.exp(np.clip(np.append(0, guess[len(guess) + 1 - count :]), -3, 3))
    planes = geometry.planes
    if not site.planes:
        angles = [orientation(plane) for plane in _DEGREES * guess[: 2 * count].reshape(-1, 2)]
        planes = [
            tilt_vector(site.tilt or tilt, azimuth if site.azimuth is None else site.azimuth)
            for tilt, azimuth in angles
        ]
    return replace(geometry, planes=planes, shares=(shares / shares.sum()).tolist())


def _open_keys(site: Site) -> list[tuple[str, float, float, float]]:
    """A tracker's settings to fit, each with its unit and range."""
    keys = [
        ("gcr", 1.0, 0.05, 0.8),
        ("max_angle", _DEGREES, 25, 90),
        ("axis_tilt", _DEGREES, -5, 45),
    ]
    return [key for key in keys if key[0] not in (site.tracker or {})]
