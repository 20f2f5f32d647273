"""The default estimate on many plants: fitted on each one's past, and scored on its future.

It needs data/raw/plants, as docs/results.md describes. The peer to beat is the best of three that
an engineer would write in an afternoon, chosen for each plant with hindsight.
"""

import json
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib
from scipy import optimize
from sklearn.ensemble import HistGradientBoostingRegressor

import pvnn

PLANTS = Path(__file__).resolve().parents[1] / "data/raw/plants"


def with_sun(rows: pd.DataFrame, about: dict[str, Any]) -> pd.DataFrame:
    site, times = about["site"], pd.DatetimeIndex(rows["time"])
    times += int(about["label"] == "start") * times.diff().median() / 2
    sun = pvlib.solarposition.get_solarposition(times, site["latitude"], site["longitude"])
    rows = rows.assign(zenith=sun["zenith"].to_numpy(), azimuth=sun["azimuth"].to_numpy())
    # From noon, so that the trees see no jump at north.
    return rows.assign(bearing=(rows["azimuth"] - 180 * (site["latitude"] > 0) + 180) % 360)


def pvusa(train: pd.DataFrame, test: pd.DataFrame, north: bool) -> np.ndarray:
    """G·(a + b·G + c·T) up to a limit, on a fitted plane if the sensor is horizontal."""
    top, warmth = train["ac_power"].quantile(0.999), train["temp_air"].mean()

    def power(x: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
        *linear, limit, tilt, azimuth = x
        if "poa_global" in rows:
            light = rows["poa_global"]
        else:
            sun = rows["zenith"], rows["azimuth"]
            sky = pvlib.irradiance.erbs(rows["ghi"], sun[0], rows["time"].dt.day_of_year)
            light = pvlib.irradiance.get_total_irradiance(
                tilt, azimuth, *sun, sky["dni"], rows["ghi"], sky["dhi"]
            )["poa_global"]
        g, air = light.to_numpy() / 1000, rows["temp_air"].fillna(warmth).to_numpy()
        return top * np.clip(g * (linear[0] + linear[1] * g + linear[2] * air), 0, limit)

    found = optimize.least_squares(
        lambda x: (power(x, train) - train["ac_power"]) / top,
        [1, 0, 0, 0.95, 25, 180 * north],
        x_scale=[1, 1, 0.04, 1, 100, 100],
        max_nfev=40,
    )
    return power(found.x, test)


def peers(train: pd.DataFrame, test: pd.DataFrame, north: bool) -> dict[str, np.ndarray]:
    inputs = train.columns.drop(["time", "ac_power", "azimuth"])
    trees = HistGradientBoostingRegressor(max_iter=300, learning_rate=0.04, random_state=0)
    recent = train[train["time"] > train["time"].max() - pd.Timedelta(days=60)]
    return {
        "PVUSA": pvusa(train, test, north),
        "PVUSA, last 60 days": pvusa(recent, test, north),
        "boosted trees": trees.fit(train[inputs], train["ac_power"]).predict(test[inputs]).clip(0),
    }


def measure(rows: pd.DataFrame, light: str, about: dict[str, Any]) -> dict[str, Any]:
    past = rows["time"] < about["test_from"]
    pvnn.fit(
        "estimate", rows[past], "fit", target="ac_power", site=about["site"], label=about["label"]
    )
    ours = pvnn.predict("fit", rows[~past].drop(columns="ac_power")).set_index("time")
    day = with_sun(rows, about).query("zenith < 85").dropna(subset=["ac_power", light])
    train, test = day[past[day.index]], day[~past[day.index]]
    ours, observed = ours.reindex(test["time"]), test["ac_power"].to_numpy()
    answers = peers(train, test, about["site"]["latitude"] > 0)
    answers["pvnn"] = ours["prediction"].fillna(0).to_numpy()
    rmse = pd.Series({name: np.sqrt(np.mean((y - observed) ** 2)) for name, y in answers.items()})
    best = rmse.drop("pvnn").idxmin()
    return {
        "RMSE / peak": rmse["pvnn"] / train["ac_power"].quantile(0.999),
        "best peer": best,
        "ratio": rmse["pvnn"] / rmse[best],
        "coverage": np.mean((observed >= ours["p10"]) & (observed <= ours["p90"])),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name, about in json.loads((PLANTS / "plants.json").read_text()).items():
            rows = pd.read_csv(next(PLANTS.glob(f"{name}.csv*")), parse_dates=["time"])
            rows = rows.drop(columns=rows.filter(like="_forecast").columns)
            light = next((name for name in ("poa_global", "ghi") if name in rows), None)
            if light and "ac_power" in rows:
                found[name] = measure(rows, light, about)
    table = pd.DataFrame(found).T.infer_objects()
    print(table.to_string(float_format="{:.3f}".format))
    ratios = table["ratio"]
    print(f"geometric mean {np.exp(np.log(ratios).mean()):.3f}, worst {ratios.max():.3f}")
