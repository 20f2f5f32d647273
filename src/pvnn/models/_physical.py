"""The fitted physical model of a plant."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pvnn._core.console import number
from pvnn._core.stored import stored
from pvnn._core.table import POWERS, Site
from pvnn._tasks import Estimate, Samples
from pvnn.models import _shading
from pvnn.models._base import Trainer, fitted
from pvnn.models._irradiance_model import FIT_ROWS, IrradianceModel
from pvnn.physics import _huld
from pvnn.physics._fitting import robust_lstsq
from pvnn.physics._geometry import Geometry, Sky, daily_sky, split_sky
from pvnn.physics._geometry_fit import fit_geometry
from pvnn.physics._performance.level import Level
from pvnn.physics._performance.limit import Limit, clipped, find_limits, limit_on, may_be_clipped
from pvnn.physics._shade import Shade, fit_shade, shade_helps

_ROUNDS = 3  # of fitting the shape, then the level and the limits
_MOST_ROUNDS = 6  # where the limit has changed, since the first round takes held rows for free
_GEOMETRY_ROUNDS = 2  # and as many of the shade, which the geometry then follows once more
_SHADE_ROWS = 8000
_DIRECT_SHARE = 0.85  # of a clear sky's light on the array
_DOUBT_REACH = 0.64  # standard errors: half of those to p90, as validation shows the rest
_BARE = 0.9  # of the output: more than this is left by snow that does not matter


@stored
@dataclass(kw_only=True)
class Physical(IrradianceModel):
    """Huld's form, g·(a + b·ln g + c·ln²g + d·ΔT), at the plant's present level and limit.

    g is the irradiance on the array in kW/m². Where only GHI exists it is transposed, with a fitted
    geometry. With a sensor in the plane, further terms allow for reflection and shade under a low
    sun, and for a sensor that faces otherwise. Shade takes its share of the direct light first. A
    target that is not proportional to light, such as a voltage or a temperature, gets
    a + b·ln g + c·g + d·ΔT. Without any irradiance the fit is linear in the inputs.
    """

    tasks = (Estimate,)
    prior, simple, follows_level = 0.3, True, True

    coefficients: np.ndarray = fitted()
    geometry: Geometry | None = fitted()
    level: Level | None = fitted()
    limit: float | None = fitted()
    limits: list[list[float]] = field(init=False, default_factory=list)  # each a `Limit`
    snow: list[float] | None = fitted()  # the loss under deep snow, and the depth of 63 % of it
    by_sun: bool = field(init=False, default=False)
    shade: Shade | None = fitted()

    @classmethod
    def of(cls, samples: Samples, trainer: Trainer) -> "Physical":
        """Fitted once to these rows, however many models build on it."""

        def fit() -> "Physical":
            model = cls()
            model._fit(samples.take(samples.lit).thinned(trainer.most_rows(FIT_ROWS)))
            return model

        return samples.once(cls, "fit", fit)

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        vars(self).update(vars(self.of(samples, trainer)))

    def raw(self, samples: Samples) -> np.ndarray:
        return clipped(self.unlimited(samples) * self.level_now(samples), self.limit or np.inf)

    def uncertainty(self, samples: Samples) -> np.ndarray:
        return self.level_doubt(samples, self.predict_once(samples))

    def level_doubt(self, samples: Samples, output: np.ndarray) -> np.ndarray:
        """How far a wrong level may take the `output`. At the limit, the level does not matter."""
        if self.level is None or not samples.task.drifts:
            return np.zeros(len(samples))
        free = ~may_be_clipped(output, self.limit_now())
        return _DOUBT_REACH * self.level.doubt_now(samples.block) * output * free

    def limit_now(self) -> float:
        return self.limits[-1][1] if self.limits else np.inf

    def ceiling(self) -> float:
        return self.limits[-1][2] if self.limits else np.inf

    def array(self) -> Geometry | None:
        return self.geometry

    def unlimited(self, samples: Samples) -> np.ndarray:
        """The output without any limit, where the plant's level is 1."""
        terms = self._terms(samples, _shading.sunlit(self.shade, samples))
        return terms @ self.coefficients * self._snow_free(samples, self.snow)

    def level_now(self, samples: Samples) -> np.ndarray:
        return self.level.now(samples.block) if self.level else np.ones(len(samples))

    def in_record(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        """The output and the level on days of the record."""
        day = samples.block
        level = self.level.then(day) if self.level else np.ones(len(samples))
        limit = limit_on([Limit(*each) for each in self.limits], day) if self.limits else np.inf  # type: ignore[arg-type]
        return clipped(self.unlimited(samples) * level, limit), level

    def _fit(self, samples: Samples) -> None:
        task, site = samples.task, _site(samples)
        transposed = bool(site) and task.irradiance == "ghi" and task.target not in ("dni", "dhi")
        self._choose_inputs(samples, transposed)
        observed = samples.observed
        level, free = np.ones(len(samples)), observed < np.inf
        changing = task.solar and task.irradiance in self.uses
        if changing and np.ptp(observed):
            free = ~may_be_clipped(observed, np.quantile(observed, 0.995))
        for round_ in range(_MOST_ROUNDS if changing else 1):
            if round_ == _ROUNDS and len(self.limits) == 1:
                break
            if site and transposed and round_ < _GEOMETRY_ROUNDS + bool(self.shade):
                self._fit_geometry(samples, site, afresh=round_ == 1 and self._may_be_misled())
            expected = self._fit_shape(samples, level, free, changing and task.target in POWERS)
            if not changing:
                break
            if "snow_depth" in self.uses:
                self._fit_snow(samples.take(free), (expected * level)[free])
            cover = self._snow_free(samples, self.snow)
            bare = cover > _BARE
            level, free = self._fit_changes(samples.block, observed, expected * cover, free, bare)
            if _shading.may_show(samples) and round_ < (_GEOMETRY_ROUNDS if self.shade else 1):
                self._fit_shade(samples.take(free & bare).thinned(_SHADE_ROWS))
        self._explain(samples)

    def _choose_inputs(self, samples: Samples, transposed: bool) -> None:
        task = samples.task
        wanted = self._weather(samples) if task.irradiance else task.general
        more = ["dni", "dhi"] if transposed and task.site else []
        more += ["snow_depth"] if task.solar else []
        self._choose(samples, list(dict.fromkeys(wanted + [n for n in more if n in task.inputs])))
        self.by_sun = (
            "k" in samples.features
            and "sun_up" in task.general
            and np.ptp(samples.block) >= 7
            and not transposed
        )

    def _fit_geometry(self, samples: Samples, site: Site, afresh: bool) -> None:
        measured, day = self._measured(samples), samples.block
        if not samples.task.site and site.azimuth is None:  # a day's sum shows no east or west
            site = replace(site, azimuth=180.0 * (site.latitude > 0))
        self.geometry, _ = fit_geometry(
            site,
            self._sky(measured, samples, _shading.sunlit(self.shade, samples)),
            np.where(self._snow_free(samples, [1, 1]) > _BARE, samples.observed, 0),
            day,
            air=measured["temp_air"].to_numpy() if "temp_air" in measured else None,
            regime=self.level.regime(day) if self.level else None,
            start=None if afresh else self.geometry,
        )

    def _may_be_misled(self) -> bool:
        """Shade can pass for a second plane, so the kind of geometry is then chosen again."""
        return bool(self.shade and self.geometry and len(self.geometry.planes) > 1)

    def _fit_shape(
        self, samples: Samples, level: np.ndarray, free: np.ndarray, is_power: bool
    ) -> np.ndarray:
        """Fit the coefficients. Return the output at the level 1, without snow or a limit."""
        terms = self._terms(samples, _shading.sunlit(self.shade, samples))
        factor = level * self._snow_free(samples, self.snow)
        design, observed = (terms * factor[:, None])[free], samples.observed[free]
        days = len(np.unique(samples.block))
        prior = _huld.usual_shape(design, observed, days) if is_power else None
        self.coefficients = robust_lstsq(design, observed, prior)
        return terms @ self.coefficients

    def _fit_changes(
        self,
        day: np.ndarray,
        observed: np.ndarray,
        expected: np.ndarray,
        free: np.ndarray,
        bare: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fit the level and the limits. Return each row's level, and the rows that are free."""
        telling = free & bare & (expected > 0.1 * np.quantile(expected, 0.99))
        self.level = Level.fit(day[telling], observed[telling], expected[telling])
        level = self.level.then(day)
        limits = find_limits(day, observed, expected * level)
        self.limits = [list(limit) for limit in limits]
        self.limit = limits[-1].value if np.isfinite(limits[-1].value) else None
        free = expected * level < 0.93 * limit_on(limits, day)
        return level, free if free.mean() > 0.1 else np.ones(len(day), bool)

    def _fit_shade(self, samples: Samples) -> None:
        if not len(samples):
            return
        fitted_output, level = self.in_record(samples)
        terms, hidden = (
            self._terms(samples, np.full(len(samples), sunlit)) * level[:, None]
            for sunlit in (1.0, 0.0)
        )
        direct_share = 1 - hidden[:, 0] / np.maximum(terms[:, 0], 1e-9)
        sky = self._sky(self._measured(samples), samples, None) if self.geometry else None
        rows = _shading.shortfall(
            samples, terms, terms @ self.coefficients, fitted_output, direct_share, sky
        )
        if self.shade or shade_helps(rows):
            self.shade = fit_shade(rows)

    def _fit_snow(self, samples: Samples, bare: np.ndarray) -> None:
        def error(snow: list[float]) -> float:
            return float(np.sum((bare * self._snow_free(samples, snow) - samples.observed) ** 2))

        deepest = max(float(np.nanmax(samples.feature("snow_depth"))), 1e-9)
        depths = (deepest * np.geomspace(0.005, 2, 28)).tolist()
        self.snow = min(([share / 10, depth] for share in range(11) for depth in depths), key=error)

    def _snow_free(self, samples: Samples, snow: list[float] | None) -> np.ndarray:
        if snow is None or "snow_depth" not in self.uses:
            return np.ones(len(samples))
        depth = np.maximum(np.nan_to_num(samples.feature("snow_depth")), 0)
        return 1 + snow[0] * np.expm1(-depth / snow[1])

    def _explain(self, samples: Samples) -> None:
        site = _site(samples)
        if site and self.geometry:
            stated = str(self.geometry) == str(Geometry.stated(site))
            self.notes.add(
                "geometry", f"{'Taken as' if stated else 'Fitted geometry:'} {self.geometry}."
            )
        if self.shade:
            rows = samples.thinned(_SHADE_ROWS)
            shaded, unshaded = (
                self._terms(rows, sunlit) @ self.coefficients
                for sunlit in (_shading.sunlit(self.shade, rows), None)
            )
            self.notes.add("shade", _shading.describe(rows, shaded, unshaded))
        for day, factor in self.level.steps if self.level else ():
            self.notes.add(
                "step change", f"The output steps by {factor - 1:+.0%} on about {_date(day)}."
            )
        if self.limit:
            since = f" since {_date(self.limits[-1][0])}" if len(self.limits) > 1 else ""
            self.notes.add("clipping", f"The fitted output clips at {number(self.limit)}{since}.")

    def _sky(self, measured: pd.DataFrame, samples: Samples, sunlit: np.ndarray | None) -> Sky:
        ghi, site = measured["ghi"].to_numpy(), _site(samples)
        if site and not samples.task.site:
            return daily_sky(ghi, pd.DatetimeIndex(samples.rows["middle"]), site)
        angles = {name: samples.feature(name) for name in ("zenith", "azimuth")}
        shade = {} if sunlit is None else {"sunlit": sunlit}
        if {"dni", "dhi"} <= set(measured):
            return measured.assign(**angles, **shade)
        day_of_year = samples.rows["time"].dt.day_of_year.to_numpy()
        return {**split_sky(ghi, angles["zenith"], angles["azimuth"], day_of_year), **shade}

    def _terms(self, samples: Samples, sunlit: np.ndarray | None) -> np.ndarray:
        """`sunlit` is the share of each row's direct light that shade leaves."""
        measured, task = self._measured(samples), samples.task
        if task.irradiance not in measured:
            return np.column_stack(
                [np.ones(len(measured)), self.imputer.scale(measured.to_numpy())]
            )
        light = measured[task.irradiance]
        if self.geometry:
            light = self.geometry.irradiance(self._sky(measured, samples, sunlit))
        elif sunlit is not None:
            direct_share = _DIRECT_SHARE * _huld.beam_strength(samples.feature("k"))
            light = light * (1 - direct_share * (1 - sunlit))
        g = np.maximum(np.asarray(light), 0) / 1000
        terms = _huld.efficiency_terms(g, self._temperature(measured, 1000 * g))
        if not task.solar:
            one, log, _, excess_temp = terms
            return np.column_stack([one, log, g, excess_temp])
        if self.by_sun:
            beam = _huld.beam_strength(samples.feature("k"))
            terms += _huld.sun_terms(beam, samples.feature("sun_up"), samples.feature("sun_east"))
        return g[:, None] * np.column_stack(terms)


def _site(samples: Samples) -> Site | None:
    return samples.task.site or samples.task.daily_site


def _date(day: float) -> np.datetime64:
    return np.datetime64(round(day), "D")
