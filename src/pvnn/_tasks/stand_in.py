"""A weather forecast in the place of the measured weather that an estimate was fitted on."""

import numpy as np
import pandas as pd

from pvnn._core.notes import Notes
from pvnn._core.table import FORECAST, WEATHER, Table
from pvnn._tasks.base import Samples, Task
from pvnn._tasks.estimate import Estimate
from pvnn._tasks.forecast_runs import Light, gap_notes
from pvnn.physics._constants import ROSS
from pvnn.physics._geometry import split_sky
from pvnn.physics._sun import clear_sky, position

OPTIONAL = (*WEATHER, "snow_depth")  # a model estimates these where a forecast lacks them


def forecast_rows(task: Task, required: list[str], table: Table) -> Table | None:
    """The table's last rows, after the leading input's measurements, with the forecast as weather.

    None unless the task is an estimate, and the forecast gives that input for some of them.
    """
    forecasts = [name for name in table.variables if name.endswith(FORECAST)]
    if not isinstance(task, Estimate) or task.from_forecast or not (required and forecasts):
        return None
    task.check(table)
    leading = required[0]
    measured = table.frame.reindex(columns=[leading]).last_valid_index()
    later = table.with_frame(table.frame.iloc[0 if measured is None else measured + 1 :])
    plain = later.frame[forecasts].rename(columns=lambda name: name.removesuffix(FORECAST))
    weather = later.frame.combine_first(plain.drop(columns="time", errors="ignore"))
    weather = weather.combine_first(_derived(task, later.with_frame(weather)))
    if leading not in weather or weather[leading].isna().all():
        return None
    return later.with_frame(weather)


def stand_in_notes(samples: Samples, table: Table, leading: str, unanswered: np.ndarray) -> Notes:
    """For the `samples` of the `table` that `forecast_rows` gave."""
    notes, site = Notes(), samples.task.site
    notes.add(
        "forecast as weather",
        f"{len(samples):,} rows are estimated from the weather forecast. Their intervals hold the "
        "model's errors on measured weather and not the forecast's, so they are far too narrow; "
        "keep the forecasts, and fit day-ahead when there is a month of them",
        leading,
        len(samples),
    )
    column = next((n for n in (leading + FORECAST, f"ghi{FORECAST}") if n in table.frame), leading)
    notes += gap_notes(samples, unanswered, column)
    if site and column == f"ghi{FORECAST}":
        clear = clear_sky(pd.DatetimeIndex(table.frame["time"]), site, table.span)["ghi"]
        notes += Light(column, samples, table.frame[column].to_numpy(), clear.to_numpy()).notes(0)
    return notes


def _derived(task: Estimate, table: Table) -> pd.DataFrame:
    """What few forecasts give: the parts of GHI, the light on the sensor, the modules' heat."""
    frame, found = table.frame, pd.DataFrame(index=table.frame.index)
    if task.site and "ghi" in frame:
        times = pd.DatetimeIndex(frame["time"])
        sun = position(times, task.site, table.span)
        angles = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()
        sky = split_sky(frame["ghi"].to_numpy(), *angles, times.day_of_year.to_numpy())
        found = found.assign(dni=sky["dni"], dhi=sky["dhi"])
        if task.irradiance == "poa_global" and task.clear_sky:
            found["poa_global"] = task.clear_sky(sky)
        found = found.mask(frame["ghi"].isna())
    known = frame.combine_first(found)
    if "temp_air" in known and task.irradiance in known:
        found["temp_module"] = known["temp_air"] + ROSS * known[task.irradiance]
    return found
