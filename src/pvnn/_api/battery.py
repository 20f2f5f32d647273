"""A battery's record and forecasters, put together for a replay and for a live plan."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import Table
from pvnn._operation.dispatch import live, present
from pvnn._operation.dispatch.powers import signs_of
from pvnn._operation.dispatch.scenarios import Forecasters
from pvnn._operation.dispatch.settings import Settings
from pvnn._readers import Data, table_of
from pvnn.models._quick_forecasts import QuickForecasts


def forecasters_for(table: Table, settings: Settings, trust_code: bool) -> Forecasters:
    """The quick ones, and over them the stored models that the settings name."""
    if not settings.controller.models:
        return Forecasters([QuickForecasts.of])
    from pvnn.models._predictor import load
    from pvnn.models._stored_forecasts import StoredForecaster

    notes, series = Notes(), signs_of(table, Notes())
    stored = [
        StoredForecaster(load(Path(folder), trust_code=trust_code), folder, notes)
        for folder in settings.controller.models
    ]
    for each in stored:
        if not any(map(each.serves, series)):
            raise PvnnError(
                f"controller.models: {each.folder} forecasts {each.predictor.task.target}, but "
                f"the battery of {table.name} runs on {', '.join(series)}"
            )
    steps = {each.step for each in stored if each.step}
    if len(steps) > 1:
        raise PvnnError("controller.models: the forecasts differ in their steps; fit them alike")
    ends = [each.fitted_until for each in stored if each.fitted_until]
    # A forecast from the latest rows is the better one, as far as it reaches.
    stored.sort(key=lambda each: each.step is not None)
    return Forecasters(
        [QuickForecasts.of, *stored], min(steps, default=None), max(ends, default=None), notes
    )


def plan_from(
    data: Data,
    settings: Settings,
    now: object,
    peak: float,
    site: Mapping[str, float] | None,
    label: str | None,
    trust_code: bool,
) -> tuple[pd.DataFrame, Notes]:
    # Rows that have been measured keep the weather forecast that a replay would give them.
    table = table_of(
        data, site=site, label=label, newest=True, past_as_fitted=True, at_meters_step=True
    )
    moment, notes = (None, Notes()) if now is None else present.moment(now, table)
    forecasters = forecasters_for(table, settings, trust_code)
    schedule, others = live.plan(table, settings, forecasters, moment, peak)
    return schedule, Notes([*notes, *others])
