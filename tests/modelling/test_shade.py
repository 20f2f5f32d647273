"""Shade of a known shape, cast on pvlib's Perez sky."""

from dataclasses import replace
from functools import cache

import arrays
import made_up
import numpy as np
import pandas as pd
import pvlib
import pytest

from pvnn._core.files import plain
from pvnn._core.metrics import rmse
from pvnn._core.stored import decode, encode
from pvnn._report.shade import shade_figures
from pvnn._study.shade_map import shade_map
from pvnn.physics._geometry import orientation
from pvnn.physics._shade import AZIMUTHS, ELEVATIONS
from pvnn.physics._sun import position, sun_path, sun_vector

DAYS = 230
AUTUMN = "split.test_from=2021-08-01"


def behind_a_tree(**columns):
    """It hides the sun in the east, up to 30° above the horizon."""
    w = arrays.sky(DAYS)
    dni = w.dni.mask(w.azimuth.between(60, 140) & (w.zenith > 60), 0)
    light = pvlib.irradiance.get_total_irradiance(
        30, 180, w.zenith, w.azimuth, dni, w.ghi, w.dhi, dni_extra=1366, model="perez"
    )
    return arrays.plant(light["poa_global"].fillna(0), **columns)


@cache
def shaded(sensor="ghi"):
    columns = {"poa_global": arrays.light(30, 180, DAYS)} if sensor == "poa_global" else {}
    periods = made_up.periods("estimate", behind_a_tree(**columns), AUTUMN)
    return made_up.fitted("physical", periods.refit), periods.test


def loss_at(shade, azimuth, elevation):
    column = np.abs(AZIMUTHS - azimuth).argmin()
    return shade.loss[column, np.abs(ELEVATIONS - elevation).argmin()]


@pytest.mark.parametrize("sensor", ["ghi", "poa_global"])
def test_a_tree_is_found_where_it_stands_and_carries_into_autumn(sensor):
    model, test = shaded(sensor)
    assert loss_at(model.shade, 105, 20) > 0.8
    assert max(loss_at(model.shade, *sun) for sun in ((105, 44), (180, 48), (255, 20))) < 0.15
    day = test.take(test.daytime)
    assert rmse(day.observed, model.predict(day)) < 0.08 * day.observed.mean()
    (note,) = (note for note in model.notes if note.code == "shade")
    assert "east" in note


def test_shade_does_not_turn_the_array():
    (plane,) = shaded()[0].geometry.planes
    assert orientation(plane) == pytest.approx((30, 180), abs=6)


@pytest.mark.parametrize("noise", [0, 0.15])
def test_a_free_roof_has_no_shade(noise):
    table = arrays.plant(arrays.light(30, 150, DAYS))
    table.frame["ghi"] *= np.random.default_rng(0).lognormal(0, noise, len(table.frame))
    model = made_up.fitted("physical", made_up.periods("estimate", table).refit)
    assert model.shade is None and shade_map(model) is None


def test_a_forecast_of_the_weather_shows_the_tree_too():
    table = behind_a_tree()
    error = np.repeat(np.random.default_rng(0).lognormal(0, 0.1, DAYS), 24)
    frame = table.frame.assign(ghi=table.frame["ghi"] * error).rename(
        columns={"ghi": "ghi_forecast", "temp_air": "temp_air_forecast"}
    )
    periods = made_up.periods("day-ahead", table.with_frame(frame), AUTUMN)
    assert loss_at(made_up.fitted("physical", periods.refit).shade, 105, 20) > 0.6


def test_shade_is_stored_and_drawn_facing_the_equator():
    model, test = shaded()
    numbers = {}
    stored = decode(encode(model, numbers), numbers)
    np.testing.assert_array_equal(stored.predict(test), model.predict(test))
    for latitude, left in ((35, 0), (-35, -180)):
        study = {"shade": plain(shade_map(model)), "table": {"site": {"latitude": latitude}}}
        (heat,) = shade_figures(study)[0]["data"]
        assert heat["x"][0] == left
        assert heat["z"][heat["y"].index(21)][heat["x"].index(105)] > 80


@pytest.mark.parametrize("latitude", [48, -33])
def test_the_suns_path_through_an_hour_is_pvlibs(latitude):
    site, hour = replace(made_up.SITE, latitude=latitude), pd.Timedelta("1h")
    start = pd.DatetimeIndex(["2021-04-10 15:00"], tz="UTC")
    middle = sun_vector(position(start, site, hour))
    direction = np.column_stack([middle[f"sun_{axis}"] for axis in ("east", "north", "up")])
    path = sun_path(direction, latitude, hour)
    moments = start[0] + pd.to_timedelta(np.arange(5, 60, 10), "min")
    sun = pvlib.solarposition.get_solarposition(moments, latitude, site.longitude)
    np.testing.assert_allclose(path.azimuth[0], sun["azimuth"], atol=0.05)
    np.testing.assert_allclose(path.elevation[0], sun["elevation"], atol=0.05)
