"""What a record's end says of the plant's future, and what a short record says of its physics."""

import arrays
import made_up
import numpy as np
import pytest

from pvnn.physics._geometry import orientation
from pvnn.physics._performance.level import Level

DAYS = np.arange(730)


def two_years(seed, darkest_day):
    """Daily expected energy at 48° of latitude, and a sound output that is noisier when dull."""
    random = np.random.default_rng(seed)
    season = 0.58 - 0.42 * np.cos(2 * np.pi * (DAYS - darkest_day) / 365)
    expected = season * random.uniform(0.4, 1, len(DAYS))
    return expected, expected * random.normal(1, 0.012 / expected**0.75)


def ahead(level, days):
    return level.now(np.array([DAYS[-1] + days]))[0]


@pytest.mark.parametrize("seed", range(3))
def test_three_low_weeks_last_if_they_were_bright_and_pass_if_they_were_dark(seed):
    for darkest_day, lasting in ((720, 1.0), (540, 0.7)):
        expected, output = two_years(seed, darkest_day)
        output[-21:] *= 0.7
        level = Level.fit(DAYS, output, expected)
        assert ahead(level, 1) < 0.85
        assert ahead(level, 120) == pytest.approx(lasting, abs=0.04)


def test_snow_and_a_dark_week_after_it_leave_the_level_as_it_was():
    expected, output = two_years(0, 715)
    output[-30:-8] *= 0.4
    output[-8:] *= 0.85
    assert ahead(Level.fit(DAYS, output, expected), 90) == pytest.approx(1, abs=0.03)


def test_the_level_is_more_doubtful_after_a_fall_that_may_pass():
    expected, output = two_years(0, 720)
    later = np.array([DAYS[-1] + 60])
    sound = Level.fit(DAYS, output, expected).doubt_now(later)
    output[-21:] *= 0.6
    assert sound < 0.04 and Level.fit(DAYS, output, expected).doubt_now(later) > 0.08


def physical(table, days):
    periods = made_up.periods("estimate", table.with_frame(table.frame.head(24 * days)))
    return made_up.fitted("physical", periods.refit)


def gamma_pdc(model):
    return model.coefficients[3] / model.coefficients[0] / 25


@pytest.mark.parametrize("seed", range(3))
def test_a_month_of_rough_weather_data_gives_a_usual_temperature_coefficient_and_tilt(seed):
    table = arrays.plant(arrays.light(30, 180))
    random = np.random.default_rng(seed)
    error = np.repeat(random.normal(0, 0.12, 200), 24) + random.normal(0, 0.15, 200 * 24)
    table.frame["ghi"] *= np.exp(error)
    model = physical(table, 30)
    assert gamma_pdc(model) == pytest.approx(-0.004, abs=0.001)
    assert orientation(model.geometry.planes[0])[0] == pytest.approx(30, abs=12)


def test_a_precise_record_overrules_the_usual_temperature_coefficient():
    table = arrays.roof()
    frame = table.frame
    frame["temp_module"] = frame["temp_air"] + 0.03 * frame["poa_global"]
    frame["ac_power"] = 5 * frame["poa_global"] * (1 - 0.002 * (frame["temp_module"] - 25))
    assert gamma_pdc(physical(table, 120)) == pytest.approx(-0.002, abs=0.0002)
