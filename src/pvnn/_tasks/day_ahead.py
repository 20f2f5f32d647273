"""The day-ahead task: a column from a weather forecast and the sun alone."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.stored import stored
from pvnn._core.table import FORECAST, IRRADIANCES, POWERS, Site, Table
from pvnn._tasks import history as past
from pvnn._tasks.base import ROUND_THE_CLOCK, Samples, days_of, time_keys
from pvnn._tasks.clear_sky import DIM, ClearSkyCurve, clear_sky_index
from pvnn._tasks.estimate import Estimate
from pvnn._tasks.forecast_runs import Light, gap_notes
from pvnn._tasks.services import check_units, service_features, services_among
from pvnn.physics._geometry import Geometry
from pvnn.physics._sun import DAYTIME_ZENITH, sun_and_sky, sun_vector

_DAY_SECONDS = 86_400
_GLOBAL = ("poa_global", "ghi")
_CURRENT = 2 * _DAY_SECONDS * 10**9  # before the newest measurement; older runs are history


@stored
@dataclass(kw_only=True)
class DayAhead(Estimate):
    """To a model it is an estimate: a forecast's column is a feature under its plain name."""

    kind = "day-ahead"
    from_forecast = True
    drifts = False  # beside the weather's errors, the plant's drift does not show
    usual_targets = (*POWERS, "ghi", "poa_global", "load", "wind_power")
    spread = ("k", "k_hours", "k_day", "k_variability", "k_range_day", "sun_up", "sun_east")

    follow: bool = True
    services: list[str] | None = None  # others' forecasts of the target; None: recognise them
    # Set by `prepare`:
    columns: dict[str, str] = field(default_factory=dict)  # each feature's column in the table
    output: ClearSkyCurve | None = None  # the target under a clear sky
    days_back: int = 1  # to the latest day that is measured when the forecast is made
    lead_seconds: float | None = None  # of a measurement that it follows; None in earlier models
    peak: float = 0.0  # of the target's size
    light_offset: float = 0.0  # hours by which the forecast's light was late in training

    @property
    def follows(self) -> bool:
        """Readings that are held back would pull it from what the array could give."""
        return self.follow and self.lead_seconds is not None and not self.held_back

    @property
    def ceiling(self) -> float:
        return 1.02 * self.output.limit if self.output and self.output.limit else np.inf

    @property
    def spread_features(self) -> list[str]:
        return [*self.spread, *self._secondary, "disagreement"]

    @property
    def service_columns(self) -> list[str]:
        return [self.columns[name] for name in self.services or ()]

    @property
    def _secondary(self) -> list[str]:
        return [n for n in self.columns if n not in (*IRRADIANCES, *(self.services or ()))]

    @property
    def _leading(self) -> list[str]:
        """The columns of which a row needs one."""
        return list(dict.fromkeys([*self.sources(self.inputs)[:1], *self.service_columns]))

    def required(self, columns: list[str]) -> list[str]:
        return [] if self.services else columns[:1]

    def check(self, table: Table) -> None:
        super().check(table)
        if self.services and not table.frame.reindex(columns=self._leading).count().any():
            raise PvnnError(
                f"{table.name}: has no values of {', '.join(self._leading)}, and the model needs "
                "one of them; map it in the dataset file"
            )

    def unanswered(self, samples: Samples, columns: list[str]) -> np.ndarray:
        """The night needs no forecast."""
        if self.services:
            return np.isnan(samples.matrix(self._leading)).all(axis=1) & samples.lit
        return super().unanswered(samples, columns) & samples.lit

    def doubts(self, samples: Samples, unanswered: np.ndarray) -> Notes:
        """Of the runs that are still to come true, or have just done so."""
        measured = samples.order[np.isfinite(samples.measured)]
        current = samples.order >= (measured.max() - _CURRENT if len(measured) else -np.inf)
        begun = np.cumsum(samples.lit & ~unanswered) > 0
        missing = unanswered & current & (begun | np.isnan(samples.measured))
        notes = gap_notes(samples, missing, self._leading[0])
        for name, light in self._lights(samples.take(current)).items():
            notes += light.notes(self.light_offset if name == self.irradiance else None)
        return notes

    def unaided(self, table: Table) -> Table:
        """A model that followed the plant would learn its losses."""
        if not self.follows:
            return table
        return table.with_frame(table.frame.drop(columns=self.target, errors="ignore"))

    def extended(self, table: Table) -> "DayAhead":
        measured = table.frame[self.target]
        output = self.output and self.output.up_to(measured)
        return replace(self, output=output, peak=float(measured.abs().max()))

    def leading_columns(self, table: Table) -> list[str]:
        return [name for name in table.variables if name.endswith(FORECAST)]

    def prepare(self, table: Table) -> None:
        self._choose_forecasts(table)
        check_units(table.frame[self.service_columns], table.frame[self.target])
        self.peak = float(table.frame[self.target].abs().max())
        if self.site and self.solar:
            self._fit_clear_sky(table, self.site)
        elif self.solar and not self.daily_site:
            self.notes.add(
                "no site", "The dataset gives no site, so the sun's position is not used."
            )
        samples = self._choose_features(table)
        if (light := self._lights(samples).get(str(self.irradiance))) is not None:
            offsets = light.offsets()
            self.light_offset = float(np.median(offsets)) if len(offsets) else 0.0

    def prepare_unmeasured(self, table: Table, array: Geometry, gain: float, peak: float) -> None:
        """The same for a plant that is only described. Its `gain` is in W per W/m²."""
        self.services, self.peak = [], peak
        self._choose_forecasts(table)
        if self.site is None or self.irradiance not in _GLOBAL:
            raise PvnnError(
                f"{table.name}: without measurements, the physical model needs a forecast of ghi "
                "or poa_global, in rows shorter than 12 hours"
            )
        self.output = ClearSkyCurve(None, array, gain, peak)
        self.clear_sky = ClearSkyCurve("ghi" if self.irradiance == "ghi" else None, array)
        self._choose_features(table)

    def _choose_forecasts(self, table: Table) -> None:
        self.site, self.timezone = table.site, table.timezone
        if table.span >= pd.Timedelta(hours=12):
            self.daily_site, self.site = self.site, None
        self.columns = self._forecasts(table)
        self.services = self._services(table)
        first = (*IRRADIANCES, *self.services)
        self.inputs = sorted(self.columns, key=lambda name: (*first, name).index(name))
        lead = min(table.leads.get(column, 0) for column in self.columns.values())
        self.days_back = max(1, int(np.ceil(lead / _DAY_SECONDS)))
        # A shorter lead is that of a run's first hours, and its last ones are a day away.
        self.lead_seconds = max(lead, _DAY_SECONDS)

    def _choose_features(self, table: Table) -> Samples:
        self.inputs += ["zenith", "azimuth"] if self.site else []
        self.offered = list(self.inputs)
        samples = self.samples(table, scoring=False)
        hidden = ("zenith", "azimuth", "yesterday", *self.columns.values(), *(self.services or ()))
        self.general = [name for name in samples.features if name not in hidden]
        return samples

    def _fit_clear_sky(self, table: Table, site: Site) -> None:
        sky = sun_and_sky(pd.DatetimeIndex(table.frame["time"]), site, table.span)
        values, days = table.frame[self.target].to_numpy(), days_of(table)
        self.output = ClearSkyCurve.fit(self.target, values, sky, site, days)
        if self.irradiance not in _GLOBAL:
            self.inputs.insert(0, "ghi")
            stand_in = "the services' forecasts stand" if self.services else "the clear sky stands"
            text = f"The forecast has no global irradiance, so {stand_in} in."
            self.notes.add("no forecast irradiance", text)
        light = str(self.irradiance)
        values = table.frame.get(self.columns.get(light), values)
        self.clear_sky = ClearSkyCurve.fit(light, np.asarray(values), sky, site, days)

    def _services(self, table: Table) -> list[str]:
        if self.services is not None:
            names = [name.removesuffix(FORECAST) for name in self.services]
            if absent := [name for name in names if name not in self.columns]:
                raise PvnnError(
                    f"task.services: {absent[0]} is not among the forecast's inputs; choose from "
                    f"{', '.join(self.columns)}"
                )
            return names
        forecasts = table.frame[list(self.columns.values())].set_axis(list(self.columns), axis=1)
        light = next((name for name in _GLOBAL if name in self.columns), None)
        if names := services_among(forecasts, table.frame[self.target], light):
            text = f"Taken as other forecasts of {self.target}: {', '.join(names)}."
            self.notes.add("services", text, count=len(names))
        return names

    def _lights(self, samples: Samples) -> dict[str, Light]:
        """The forecast's columns that must follow the sun."""
        if self.output is None or not len(samples):
            return {}
        lights = {}
        for name, column in self.columns.items():
            values = samples.feature(column)
            if name == self.irradiance:
                clear = samples.rows["clear_light"].to_numpy()
                lights[name] = Light(column, samples, values, clear)
            elif column in self.service_columns:
                lights[name] = Light(column, samples, values, samples.clear, self.output.gain)
        return lights

    def _forecasts(self, table: Table) -> dict[str, str]:
        given = [name for name in table.variables if name.endswith(FORECAST)]
        if not given:
            raise PvnnError(
                f"{table.name}: has no weather forecast; give its source a line such as "
                "`forecast: {lead: 24h}` in the dataset file"
            )
        asked = [name.removesuffix(FORECAST) + FORECAST for name in self.inputs]
        if absent := [name for name in asked if name not in given]:
            raise PvnnError(f"{table.name}: has no {absent[0]}; choose from {', '.join(given)}")
        measured = table.frame.reindex(columns=[self.target])[self.target].notna()
        known = table.frame[given][measured | (not measured.any())].notna().mean()
        usable = asked or [name for name in given if known[name] >= 0.5 * known.max()]
        if not known[usable].any():
            raise PvnnError(
                f"{table.name}: no forecast is for a time at which {self.target} is measured"
            )
        for name in (name for name in given if not asked and name not in usable):
            self.notes.add(
                "unused column", f"{name} is not an input: it covers too few rows.", name
            )
        return {name.removesuffix(FORECAST): name for name in usable}

    def sources(self, features: Iterable[str]) -> list[str]:
        behind = {name.split(":")[0] for name in features}
        if behind & {"consensus", self.irradiance}:
            behind |= set(self.services or ())
        return [self.columns[name] for name in self.inputs if name in behind & set(self.columns)]

    def resolve(self, name: str) -> str | None:
        return super().resolve(name.removesuffix(FORECAST))

    def samples(self, table: Table, scoring: bool) -> Samples:
        times = pd.DatetimeIndex(table.frame["time"])
        given = table.frame.reindex(columns=list(self.columns.values()))
        features = given.set_axis(list(self.columns), axis=1).join(given)
        place, middle = np.arange(len(times)), times + table.span / 2
        measured = table.frame.get(self.target, pd.Series(np.nan, table.frame.index))
        rows = pd.DataFrame(
            {"time": times, "middle": middle, "row": place, "source": place, "scale": 1.0}
            | time_keys(times, self.site)
            | {"observed": measured if scoring else np.nan, "lit": True, "daytime": True}
            | {"measured": measured, "trusted": given[self._leading].notna().any(axis=1)}
        )
        rows["end"] = rows["order"] + table.span.value
        earlier = times - pd.Timedelta(days=self.days_back)
        features["yesterday"] = measured.set_axis(times).reindex(earlier).to_numpy()
        if self.site:
            sky = sun_and_sky(times, self.site, table.span)
            features = features.assign(**sky[["zenith", "azimuth"]], **sun_vector(sky))
            if self.target not in ROUND_THE_CLOCK:
                rows["daytime"] = sky["zenith"] < DAYTIME_ZENITH
            if self.output and self.clear_sky:
                clear = self.output(sky)
                rows = rows.assign(
                    clear=clear,
                    clear_light=self.clear_sky(sky),
                    lit=sky["ghi"] > 0,
                    scale=np.maximum(clear, DIM * self.output.gain),
                )
        elif self.daily_site:
            features["sun_noon"] = self._sun_at_noon(middle)
        if self.services:
            features = features.assign(**service_features(features[self.services], rows))
        if "clear_light" in rows:
            features[str(self.irradiance)] = self._light(features, rows).where(rows["lit"], 0.0)
            features = features.assign(**self._cloudiness(features, rows))
        if not self.solar and table.span < past.DAY:
            features = features.assign(**past.calendar(times.tz_convert(self.timezone)))
        spacing = table.frame["time"].diff()
        follows = spacing <= 1.5 * (table.step or spacing.median())
        samples = Samples(self, rows, features, features.assign(follows=follows))
        if scoring:
            return samples.take(np.isfinite(samples.observed) & samples.trusted)
        if (light := self._lights(samples).get(str(self.irradiance))) is not None:
            rows["trusted"] &= ~light.dark()
        return samples

    def _light(self, features: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
        """The forecast irradiance, else what the services imply, else the clear sky's."""
        if not self.services:
            return features.get(self.irradiance, rows["clear_light"])
        implied = features["consensus"].clip(0, 2) * rows["clear_light"]
        return features.get(self.irradiance, implied).fillna(implied)

    def _cloudiness(self, features: pd.DataFrame, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        """The forecast's clear-sky index, now and in the hours before.

        Later hours may belong to a later run, so they are left alone.
        """
        assert self.clear_sky is not None
        light, floor = features[self.irradiance].to_numpy(), DIM * self.clear_sky.gain
        clear = rows["clear_light"].to_numpy()
        k = clear_sky_index(light, clear, floor)
        weight = np.where(np.isnan(k), 0, clear)
        hours, day = rows["order"].to_numpy() / 3.6e12, rows["block"].to_numpy()
        dawn, stop = np.searchsorted(day, day), np.arange(1, len(day) + 1)

        def mean(values: np.ndarray, span: float) -> np.ndarray:
            """Over the hours up to each row within its day, weighted by the clear sky."""
            start = np.maximum(np.searchsorted(hours, hours - span - 1e-6), dawn)
            w = np.where(np.isnan(values), 0, weight)
            total, mass = (np.append(0, np.cumsum(x)) for x in (np.nan_to_num(values) * w, w))
            mass = mass[stop] - mass[start]
            return np.where(
                mass > floor, (total[stop] - total[start]) / np.maximum(mass, floor), values
            )

        def spread(span: float) -> np.ndarray:
            return np.sqrt(np.maximum(mean(k**2, span) - mean(k, span) ** 2, 0).round(8))

        found = {"k": k, "k_hour": mean(k, 1), "k_hours": mean(k, 3), "k_day": mean(k, 24)}
        found |= {"k_variability": spread(2), "k_range_day": spread(24)}
        return found | {f"{n}:hours": mean(features[n].to_numpy(), 3) for n in self._secondary}
