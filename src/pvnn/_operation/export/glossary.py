"""Each feature of the tasks in words, for one who has to compute it outside pvnn."""

from typing import NamedTuple

from pvnn._core.table import FORECAST, UNITS
from pvnn._tasks import Task
from pvnn._tasks.clear_sky import ClearSkyCurve


class Signal(NamedTuple):
    """One input or output of an exported network."""

    name: str
    unit: str  # empty for a pure number, and for a column of the user's own
    meaning: str


_SUN = "at the middle of the row that is predicted"
_MEAN_INDEX = "the mean of k, weighted by the clear sky, over the last"
_ALL_TASKS = {
    "zenith": ("°", f"the sun's true zenith angle {_SUN}"),
    "azimuth": ("°", f"the sun's azimuth, clockwise from north, {_SUN}"),
    "sun_up": ("", f"cos(zenith) {_SUN}"),
    "sun_east": ("", f"sin(zenith) × sin(azimuth) {_SUN}"),
    "sun_north": ("", f"sin(zenith) × cos(azimuth) {_SUN}"),
    "sun_noon": ("", "cos(latitude − the sun's declination) on that day"),
    "weekday": ("", "of the local time that is predicted, from 0 on Monday"),
    "weekend": ("", "1 on a local Saturday or Sunday, else 0"),
    **{
        f"hour_{wave}_{turns}": (
            "",
            f"{wave}({turns} × 2π × the local hour that is predicted / 24)",
        )
        for wave in ("sin", "cos")
        for turns in (1, 2)
    },
}
_FROM_THE_PAST = {
    "day": "the local day of the month of the latest row",
    "month": "the local month of the latest row, from 1",
    "hour": "the local hour of the latest row, with its minutes as a fraction",
    "horizon": "the steps from the latest row to the one that is predicted",
    "nearness": "1 / √horizon",
    "season_sin": "sin(2π × the day of the year that is predicted / 365.25)",
    "season_cos": "cos(2π × the day of the year that is predicted / 365.25)",
    "clear_ratio": "ln((clear at the latest row + 2 floor) / (clear at the target + 2 floor))",
    "k": "the latest row's clear-sky index",
    "k_lag_1": "k one row earlier",
    "k_lag_2": "k two rows earlier",
    "k_change": "k − k_lag_1",
    "k_minutes": f"{_MEAN_INDEX} ten minutes, and at least 4 rows",
    "k_hour": f"{_MEAN_INDEX} hour",
    "k_hours": f"{_MEAN_INDEX} four hours, and at least 5 rows",
    "k_day": f"{_MEAN_INDEX} day, and at least 8 rows",
    "k_days": f"{_MEAN_INDEX} five days, and at least 24 rows",
    "k_variability": "the mean of |k_change| over the last 20 minutes, and at least 3 rows",
    "k_variability_day": "the mean of |k_change| over the last day, and at least 8 rows",
    "k_usual": "the mean over 14 days of k's half-hour mean at the latest row's time of day",
    "k_highest": "the highest over 14 days of k's half-hour mean at that time of day",
    "k_last:target": "k's half-hour mean at the predicted time of day, on the latest day measured",
    "k_usual:target": "k_usual at the predicted time of day, on the latest day measured",
    "k_highest:target": "k_highest at the predicted time of day, on the latest day measured",
    "k_week:target": "k's half-hour mean a whole number of weeks before the predicted time",
    "k_faint": "the latest value / (clear + 0.03 peak), within 0 to 2",
    "k_faint_lag": "k_faint one row earlier",
    "k_latest": "the latest k that is defined, if that is under a day old",
    "k_anomaly": "k − k_usual",
    "k_anomaly:target": "k_anomaly + k_usual:target",
    "k_trend": "k − k_hours",
    "k_share": "k / max(k_highest, 0.05), at most 1.3",
    "k_share:target": "k_share × k_highest:target",
    "size": "the latest value / peak",
    "size:target": "clear at the predicted row / peak",
}
_FROM_A_FORECAST = {
    "k": "the irradiance / max(its own clear sky, 20 W/m²), within 0 to 2",
    "k_hour": f"{_MEAN_INDEX} hour of that day",
    "k_hours": f"{_MEAN_INDEX} three hours of that day",
    "k_day": f"{_MEAN_INDEX} hours since that day began",
    "k_variability": "k's standard deviation, weighted alike, over the last two hours",
    "k_range_day": "k's standard deviation, weighted alike, since that day began",
    "consensus": "the median of the services' shares",
    "disagreement": "the standard deviation of the services' shares",
}
# By what follows a column's name and a colon. True where the column's unit holds.
_OF_A_COLUMN = {
    "target": (True, "{} at the row that is predicted"),
    "hour": (True, "the change of {} over the last hour"),
    "hours": (True, "the change of {} over the last three hours"),
    "day": (True, "the change of {} over the last day"),
    "share": (False, "{} / scale"),
    "k": (False, "the clear-sky index that {} implies for the target, at the latest row"),
    "k_sky": (False, "{} as a share of its own clear sky, at the row that is predicted"),
    "k_target": (False, "the clear-sky index that {} implies for the row that is predicted"),
    "k_around": (False, "the mean of {}:k_target within two hours, weighted by the clear sky"),
    "k_before": (False, "{}:k_target an hour before the row that is predicted"),
    "k_earlier": (False, "{}:k_target two hours before the row that is predicted"),
    "k_after": (False, "{}:k_target an hour after the row that is predicted"),
    "k_variability": (False, "the standard deviation of {}:k_sky over three hours"),
    "error_hours": (False, "the mean of k − {}:k over the last three hours"),
    "error_days": (False, "the mean of k − {}:k over the last five days"),
}


def signal(name: str, task: Task) -> Signal:
    """Raises KeyError for a feature that is not described here."""
    column, _, ending = name.rpartition(":")
    own = _FROM_THE_PAST if task.looks_back else _FROM_A_FORECAST if task.from_forecast else {}
    if (
        task.from_forecast
        and name == task.irradiance
        and name + FORECAST not in task.sources([name])
    ):
        text = "the irradiance's own clear sky, times the services' consensus if there are any"
        return Signal(name, unit_of(name), text)
    if name in task.offered and name not in ("zenith", "azimuth"):
        when = "at the latest row" if task.looks_back else "at the row that is predicted"
        source = "forecast" if task.from_forecast else "dataset"
        return Signal(name, unit_of(name), f"the {source}'s {name} {when}")
    if name in own:
        return Signal(name, "", own[name])
    if name in _ALL_TASKS:
        return Signal(name, *_ALL_TASKS[name])
    if name in ("target", "clear"):
        words = "the latest {}" if name == "target" else "{} under a clear sky"
        return Signal(name, unit_of(task.target), words.format(task.target))
    if task.from_forecast and ending in ("hours", ""):
        text = (
            f"the forecast's {column}, as a mean over the last three hours that is weighted like k"
        )
        return Signal(name, unit_of(column), text)
    has_unit, meaning = _OF_A_COLUMN[ending]
    return Signal(name, unit_of(column) if has_unit else "", meaning.format(column))


def terms(task: Task) -> str:
    """What the meanings take for granted."""
    text = f"Local times are in {task.timezone}."
    if site := task.site:
        text += f" The site is at {site.latitude}, {site.longitude}."
    if (curve := getattr(task, "output", None) or task.clear_sky) is None:
        return f"{text} There is no clear sky to go by, so k is the value itself."
    text += (
        f" clear is {_clear_sky(curve)}. peak is {1000 * curve.gain:.6g}, and floor is 0.02 peak."
    )
    if task.from_forecast and task.clear_sky:
        return f"{text} The irradiance's own clear sky is {_clear_sky(task.clear_sky)}."
    return f"{text} A clear-sky index is a value / clear, within 0 to 2, unless clear < floor."


def _clear_sky(curve: ClearSkyCurve) -> str:
    if curve.component:
        return f"Ineichen's {curve.component}"
    limit = f", and at most {curve.limit:.6g}" if curve.limit else ""
    return f"{curve.gain:.6g} × Ineichen's sky on {curve.geometry}{limit}"


def unit_of(column: str) -> str:
    return UNITS.get(column.removesuffix(FORECAST), "")
