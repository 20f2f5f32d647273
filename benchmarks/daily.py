"""The default day-ahead model in daily use: one fit, and then the power measured a day before.

It takes the plants of data/raw/plants that have forecasts, and the zones of data/raw/gefcom, as
docs/results.md describes. The peer to beat is the better of two that an engineer would write in an
afternoon, or the best forecasting service, chosen for each plant with hindsight.
"""

import json
import os
import tempfile
import warnings
from collections.abc import Iterator
from typing import Any

import gefcom
import numpy as np
import pandas as pd
from plants import PLANTS, with_sun
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pvnn

MEASURED = ["ghi", "dni", "dhi", "poa_global", "temp_air", "temp_module", "wind_speed"]
RECENT = "14D"


def cases() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Beside a forecast, a column that is no measurement is taken as a service's forecast."""
    for name, about in json.loads((PLANTS / "plants.json").read_text()).items():
        rows = pd.read_csv(next(PLANTS.glob(f"{name}.csv*")), parse_dates=["time"])
        if len(weather := rows.filter(like="_forecast").columns):
            rows = rows.drop(columns=MEASURED, errors="ignore")
            services = {
                n: f"{n}_forecast" for n in rows.columns.drop(["time", "ac_power", *weather])
            }
            yield name, rows.rename(columns=services), about | {"services": [*services.values()]}
    for number in (1, 2, 3):
        rows = gefcom.zone(number)
        about = rows.attrs["pvnn"] | {"test_from": gefcom.MONTHS[0], "services": []}
        yield f"zone{number}", rows, about


def trees_and_ridge(day: pd.DataFrame, past: pd.Series) -> pd.Series:
    """Their mean, on the forecast, the sun and the clearness of the rows around."""
    weather, up = day.filter(like="_forecast"), np.cos(np.radians(day["zenith"]))
    k = day["ghi_forecast"] / (1000 * up + 30)
    around = k.rolling("6h", center=True).mean()
    x = weather.assign(k=k, around=around, zenith=day["zenith"], bearing=day["bearing"])
    east = np.sin(np.radians(day["zenith"])) * np.sin(np.radians(day["azimuth"]))
    north = np.sin(np.radians(day["zenith"])) * np.cos(np.radians(day["azimuth"]))
    linear = weather.mul(up, axis=0).assign(up=up, k=k, beam=k * up, east=k * east, north=k * north)
    trees = HistGradientBoostingRegressor(
        max_iter=250, learning_rate=0.04, min_samples_leaf=40, random_state=0
    )
    ridge, power = make_pipeline(StandardScaler(), Ridge(10)), day["ac_power"][past]
    each = [
        model.fit(inputs[past], power).predict(inputs).clip(0)
        for model, inputs in ((trees, x), (ridge, linear.fillna(0)))
    ]
    return pd.Series(np.mean(each, axis=0), day.index)


def rescaled(predicted: pd.Series, power: pd.Series) -> pd.Series:
    """By the measured over the predicted energy of the two weeks up to a day before."""
    gain = (power.rolling(RECENT).sum() / predicted.rolling(RECENT).sum()).clip(0.2, 3)
    known = gain.shift(freq="25h").reindex(predicted.index, method="ffill")
    return predicted * known.fillna(1)


def measure(rows: pd.DataFrame, about: dict[str, Any]) -> dict[str, Any]:
    past = rows[rows["time"] < about["test_from"]]
    pvnn.fit("day-ahead", past, "fit", site=about["site"], label=about["label"])
    day = with_sun(rows, about).query("zenith < 85").dropna(subset="ac_power").set_index("time")
    tested = day.index.to_series() >= about["test_from"]
    answers = day[about["services"]]
    if answers.columns.empty:
        frozen = trees_and_ridge(day, ~tested)
        answers = pd.DataFrame({"frozen": frozen, "rescaled": rescaled(frozen, day["ac_power"])})
    ours = pvnn.predict("fit", rows).set_index("time").reindex(day.index)
    alone = pvnn.predict("fit", rows.drop(columns="ac_power")).set_index("time")
    errors = answers.assign(ours=ours["prediction"], alone=alone["prediction"]).fillna(0)
    rmse = (errors.sub(day["ac_power"], axis=0)[tested] ** 2).mean() ** 0.5
    best = rmse[answers.columns].idxmin()
    return {
        "best peer": best,
        "ratio": rmse["ours"] / rmse[best],
        "without measurements": rmse["alone"] / rmse[best],
        "coverage": day["ac_power"].between(ours["p10"], ours["p90"])[tested].mean(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        found = {name: measure(rows, about) for name, rows, about in cases()}
    table = pd.DataFrame(found).T.infer_objects()
    print(table.to_string(float_format="{:.3f}".format))
    ratios = table["ratio"]
    print(f"geometric mean {np.exp(np.log(ratios).mean()):.3f}, worst {ratios.max():.3f}")
