"""Real files, whose faults are known from their daily curves."""

import pytest
import yaml
from quality.synthetic import alarms, between, check, flagged, said

from pvnn._readers import read


@pytest.fixture
def load(public_data, tmp_path):
    def load(files, site=None, **source):
        dataset = {"sources": [{"files": str(public_data / files), **source}]}
        if site:
            dataset["site"] = {"latitude": site[0], "longitude": site[1]}
        (tmp_path / "dataset.yaml").write_text(yaml.safe_dump(dataset), encoding="utf-8")
        return read([tmp_path / "dataset.yaml"])

    return load


@pytest.mark.parametrize("files", ["weather/inmet-brasilia/*", "modules/sandia/*"])
def test_sound_records_pass_untouched(load, files):
    screening = check(load(files))
    assert flagged(screening) == {}
    assert alarms(screening) == []


def test_sma_day_logged_in_utc(load):
    table = load(
        "monitoring/sma/Rooftop-20141211.csv",
        (-37.8, 145),
        time={"timezone": "Australia/Melbourne"},
    )
    assert "`timezone: UTC`" in said(check(table), "wrong clock")


def test_ideam_sensor_changed_at_the_end_of_2013(load):
    table = load("weather/ideam-aquarius/*", (4.6, -74.07))
    assert "on about 2013-12" in said(check(table), "step change")


def test_ufms_shaded_sensor_and_summer_time(load):
    time = {"columns": ["dia_mes_ano", "hora_minuto"], "format": "%Y%m%d %H%M%S"}
    table = load(
        "monitoring/ufms/inversor/*.csv",
        (-20.511, -54.62),
        time=time | {"timezone": "Etc/GMT+4", "label": "instant"},
        columns={"ac_power": "P_AC", "poa_global": "IRR"},
    )
    screening = check(table)
    # The plant makes about 9 W for each W/m²; twice that is beyond any array of its size.
    power, light = table.frame["ac_power"], table.frame["poa_global"]
    impossible = (power > 2000) & (power > 18 * light)
    assert screening.flags["poa_global"][impossible].notna().mean() > 0.97
    sound = between(table, "2019-11-07", "2020-02-15")
    assert screening.flags[sound].notna().mean(axis=None) < 0.001
    assert "from 2019-10-20 to 2019-11-05" in said(screening, "wrong clock")
