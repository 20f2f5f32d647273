"""The contract between tables and models."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.stored import stored
from pvnn._core.table import CURRENTS, IRRADIANCES, POWERS, WEATHER, Site, Table
from pvnn._tasks.clear_sky import ClearSkyCurve

stored(Site)

SOLAR = (*IRRADIANCES, *POWERS, *CURRENTS, "current")  # zero in the dark, and never negative
ROUND_THE_CLOCK = ("load", "wind_power", "price", "export_price")  # scored by night too
_LEAST_COVERAGE = 0.5  # of the target's rows, for a column to be an input unasked


_Result = TypeVar("_Result")


class _Column:
    """A column of `Samples.rows`, as an attribute."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, samples: "Samples", owner: type) -> np.ndarray:
        return samples.rows[self.name].to_numpy()


@dataclass(frozen=True, eq=False)
class Samples:
    """The values to predict, one a row. `rows` holds the task's keys and the columns below."""

    task: "Task"
    rows: pd.DataFrame
    features: pd.DataFrame
    history: pd.DataFrame = field(default_factory=pd.DataFrame)  # all rows, for looking back
    _cache: dict[tuple[int, str], tuple[object, Any]] = field(default_factory=dict, init=False)

    observed = _Column()  # the target; NaN where it is not known
    row = _Column()  # the table's row that gives the target
    source = _Column()  # and the one that gives the inputs
    order = _Column()  # a number that rises with time
    block = _Column()  # the day or the curve
    lit = _Column()  # false where the target must be zero
    daytime = _Column()  # true where headline scores count
    scale = _Column()  # the target's size under a clear sky; 1 where there is none
    flagged = _Column()  # of a study's scored rows: true where training would omit it
    # Only where the task `looks_back`:
    horizon = _Column()  # steps ahead
    issue = _Column()  # the row of `history` at which it is forecast
    issue_block = _Column()  # and that row's day
    clear = _Column()  # the target under a clear sky; also where it is `from_forecast`
    # Only where the task is `from_forecast`:
    measured = _Column()  # the target, also when predicting; no model may read it
    end = _Column()  # the `order` by which the row has been measured
    trusted = _Column()  # false where the weather forecast is missing, or plainly wrong

    def __len__(self) -> int:
        return len(self.rows)

    def once(self, owner: object, name: str, compute: Callable[[], _Result]) -> _Result:
        """`compute()`, worked out once for these rows. Its `owner` must not change after that."""
        if (id(owner), name) not in self._cache:
            self._cache[id(owner), name] = owner, compute()  # the owner keeps its id taken
        return self._cache[id(owner), name][1]

    def matrix(self, names: Sequence[str]) -> np.ndarray:
        return self.features[list(names)].to_numpy(dtype=float)

    def feature(self, name: str) -> np.ndarray:
        return self.features[name].to_numpy(dtype=float)

    def take(self, which: np.ndarray) -> "Samples":
        return replace(self, rows=self.rows.iloc[which], features=self.features.iloc[which])

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        """For their rows and features alone: the history is the first one's."""
        rows, features = (pd.concat([getattr(p, n) for p in parts]) for n in ("rows", "features"))
        return replace(parts[0], rows=rows, features=features)

    def by_band(self) -> list[np.ndarray]:
        """A mask for each of the task's bands of horizons."""
        horizon = self.horizon if self.task.looks_back else np.ones(len(self))
        band = np.searchsorted(self.task.bands, horizon, side="right").clip(1) - 1
        return [band == number for number in range(len(self.task.bands))]

    def thinned(self, most: int | None) -> "Samples":
        """At most `most` rows, drawn without regard to their values; curves stay whole."""
        if most is None or len(self) <= most:
            return self
        unit = self.task.points
        drawn = np.sort(np.random.default_rng(0).permutation(len(self) // unit)[: most // unit])
        return self.take((drawn[:, None] * unit + np.arange(unit)).ravel())


@dataclass(kw_only=True)
class Task(ABC):
    """Settings from conf/task, completed by `prepare` and stored with every model."""

    kind: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    usual_targets: ClassVar[tuple[str, ...]]
    looks_back: ClassVar[bool] = False  # it predicts steps ahead, from the target's own past
    runs_free: ClassVar[bool] = False  # that past is its own output
    from_forecast: ClassVar[bool] = False  # its inputs are a weather forecast's, and as unsure
    needs_light: ClassVar[bool] = True  # it predicts from the irradiance of the same row
    drifts: ClassVar[bool] = True  # its errors grow with the time since the fit
    points: ClassVar[int] = 1  # rows that belong together
    spread: ClassVar[tuple[str, ...]] = ()  # the features that the size of an error depends on

    target: str = ""
    inputs: list[str] = field(default_factory=list)
    # Set by `prepare`:
    offered: list[str] = field(default_factory=list)  # what a recipe may name as an input
    general: list[str] = field(default_factory=list)  # the features of models that name none
    site: Site | None = None
    daily_site: Site | None = None  # in place of `site`, where rows are whole days
    clear_sky: ClearSkyCurve | None = None  # of the irradiance or, looking back, of the target
    timezone: str = "UTC"
    held_back: bool = False  # some readings were, so the target is what the array could give
    notes: Notes = field(default_factory=Notes)

    @property
    def solar(self) -> bool:
        return self.target in SOLAR

    @property
    def irradiance(self) -> str | None:
        return next((name for name in self.inputs if name in IRRADIANCES), None)

    @property
    def bands(self) -> list[int]:
        """The first horizon of each band that is learned and calibrated by itself."""
        return [1]

    @property
    def ceiling(self) -> float:
        """What an interval need not reach beyond."""
        return np.inf

    @property
    def spread_features(self) -> list[str]:
        return list(self.spread)

    @property
    def follows(self) -> bool:
        """Whether its predictions are corrected from the target's recent measurements."""
        return False

    @property
    def of_curves(self) -> bool:
        return self.points > 1

    @property
    def drivers(self) -> list[str]:
        """The history's columns that are known ahead of time."""
        return []

    def required(self, columns: list[str]) -> list[str]:
        """Those of a model's columns, the leading one first, that it cannot predict without."""
        return [name for name in columns if name not in self.keys]

    def unanswered(self, samples: Samples, columns: list[str]) -> np.ndarray:
        """The rows that get no prediction from a model of these columns, for lack of an input."""
        leading = [*self.required(columns)[:1], *(name for name in columns if name in self.keys)]
        return np.isnan(samples.matrix(leading)).any(axis=1)

    def check(self, table: Table) -> None:
        """Raise if a model of this task cannot predict from `table`."""
        if "time" in self.keys and (table.is_curves or "time" not in table.frame):
            raise PvnnError(f"{table.name}: holds I-V curves, but this model needs a time series")

    def doubts(self, samples: Samples, unanswered: np.ndarray) -> Notes:
        """What is wrong with the inputs of these samples, beyond any single value."""
        return Notes()

    def unaided(self, table: Table) -> Table:
        """`table` without what a watched model must not be told."""
        return table

    def extended(self, table: Table) -> "Task":
        """The task for a fit on all of `table`, whose readings may be higher than those seen."""
        return self

    def arrange(self, table: Table) -> Table:
        """Settle the target, and return the table in the shape that a study needs."""
        if table.is_curves:
            raise PvnnError(f"{table.name}: holds I-V curves; use the task iv-curve")
        present = [name for name in table.variables if table.frame[name].notna().any()]
        self.target = self.target or next((n for n in self.usual_targets if n in present), "")
        if not self.target:
            raise PvnnError(
                f"{table.name}: has none of {', '.join(self.usual_targets)} to predict; "
                f"name one of {', '.join(present)} with --target"
            )
        require(table, [self.target])
        return table

    def leading_columns(self, table: Table) -> list[str]:
        """A row that has none of these cannot be scored. Empty where the target alone will do."""
        return []

    def prepare(self, table: Table) -> None:
        """Learn what the task needs from `table`, which holds no test rows."""
        self.site, self.timezone = table.site, table.timezone

    @abstractmethod
    def samples(self, table: Table, scoring: bool) -> Samples:
        """All that can be predicted from `table`; when `scoring`, only what can be checked."""

    def period(self, samples: Samples) -> Samples:
        """The samples of one validation or test period, as they are scored."""
        return samples

    def windows(self, samples: Samples, names: Sequence[str], length: int) -> np.ndarray:
        """(rows, length, features): each sample's features, last, and those of the rows before."""
        raise PvnnError(f"the task {self.kind} has no past rows; leave out model.window")

    def lagged(self, names: Sequence[str]) -> list[str]:
        """Those of the features that have a past in `windows`. The others are repeated there."""
        return list(names)

    def sources(self, features: Iterable[str]) -> list[str]:
        """The table's columns behind these features, irradiance first."""
        return sorted(
            (n for n in features if n in self.offered), key=lambda n: n != self.irradiance
        )

    def resolve(self, name: str) -> str | None:
        """The feature that a recipe's input stands for; None if this dataset lacks it."""
        found = self.irradiance if name == "irradiance" else name
        return found if found in self.offered else None

    def finish(self, values: np.ndarray, samples: Samples) -> np.ndarray:
        """Never negative, and zero in the dark."""
        return np.where(samples.lit, np.maximum(values, 0), 0.0) if self.solar else values

    def _choose_columns(self, table: Table, derived: Sequence[str]) -> None:
        """Offer the inputs that were asked for, else all usable columns with weather as inputs."""
        if self.target in self.inputs:
            raise PvnnError(f"{self.target} is the target, so it cannot be an input too")
        if self.inputs:
            require(table, [name for name in self.inputs if name not in derived])
            self.inputs.sort(key=lambda name: (*IRRADIANCES, name).index(name))
            self.offered = list(self.inputs)
            return
        measured = table.frame[self.target]
        coverage = (
            table.frame.loc[(measured > 0) if self.solar else measured.notna()].notna().mean()
        )
        usable = [n for n in table.variables if coverage[n] >= _LEAST_COVERAGE and n != self.target]
        light = coverage.reindex([name for name in IRRADIANCES[:2] if name != self.target]).fillna(
            0
        )
        if self.needs_light and not set(usable) & set(IRRADIANCES) and light.max() > 0:
            usable.append(str(light.idxmax()))  # the rows that have it are better than none
        self.inputs = [name for name in (*WEATHER, "snow_depth") if name in usable] + list(derived)
        self.offered = usable + list(derived)
        for name in WEATHER:
            if name in table.variables and name != self.target and name not in usable:
                share = f"{coverage[name]:.0%} of the rows"
                self.notes.add(
                    "unused column", f"{name} is not an input: it is usable in only {share}.", name
                )


def require(table: Table, names: Iterable[str]) -> None:
    for name in names:
        if name not in table.variables:
            raise PvnnError(
                f"{table.name}: has no column {name}, only {', '.join(table.variables)}; "
                "map it under `columns` in the dataset file"
            )
        if table.frame[name].isna().all():
            raise PvnnError(f"{table.name}: column {name} has no usable values; check its source")


def rows_before(rows: np.ndarray, follows: np.ndarray, length: int) -> np.ndarray:
    """(rows, length): the places up to each row. Before a gap, the first row after it stands in.

    `follows` is true for each row of a series that comes directly after the one before it.
    """
    first = np.maximum.accumulate(np.where(follows, 0, np.arange(len(follows))))
    return np.maximum(rows[:, None] + np.arange(1 - length, 1), first[rows, None])


def has_times(frame: pd.DataFrame) -> bool:
    return "time" in frame and bool(frame["time"].notna().all())


def time_keys(times: pd.DatetimeIndex, site: Site | None) -> dict[str, np.ndarray]:
    """`order` and `block` of these times. A block runs from solar midnight to solar midnight."""
    order = times.as_unit("ns").astype("int64").to_numpy()
    offset = site.longitude * 240 if site else 0
    return {"order": order, "block": ((order / 1e9 + offset) // 86400).astype(int)}


def days_of(table: Table) -> np.ndarray:
    return time_keys(pd.DatetimeIndex(table.frame["time"]), table.site)["block"]
