"""Prices and planned loads hold through their intervals."""

import pandas as pd
import pytest

from pvnn._readers import table_of

METER = pd.date_range("2021-10-30 22:00", periods=26 * 4, freq="15min", tz="UTC", name="time")


@pytest.fixture
def read(write):
    def read(schedule, top="", meter=METER, **request):
        write("meter.csv", pd.DataFrame({"load": 500.0}, meter).to_csv())
        write("other.csv", schedule.rename_axis("time").to_csv())
        sources = "- {files: meter.csv, time: {label: start}}\n- {files: other.csv}\n"
        return table_of(write("home.yaml", f"version: 2\n{top}sources:\n{sources}"), **request)

    return read


@pytest.mark.parametrize("name", ["price", "export_price", "planned_load"])
def test_hourly_values_are_repeated_and_never_blended(read, name):
    hourly = pd.DataFrame({name: range(100, 126)}, METER[::4])
    for table in (read(hourly, "step: 15min\n"), read(hourly, at_meters_step=True)):
        assert list(table.frame[name]) == list(hourly[name].repeat(4))
    for table in (read(hourly), read(hourly, meter=METER[::4])):
        assert list(table.frame[name]) == list(hourly[name])
    assert "slow schedule" in [note.code for note in read(hourly).notes]


def test_prices_that_change_their_rate_and_a_day_of_25_hours(read):
    weeks = pd.date_range("2025-09-20", "2025-10-10", freq="15min", tz="UTC", name="time")
    times = weeks[:960:4].append(weeks[960:])
    mixed = pd.DataFrame({"price": range(len(times))}, times)
    found = read(mixed, meter=weeks, at_meters_step=True).frame["price"]
    assert list(found) == list(mixed["price"].reindex(weeks).ffill())
    days = pd.date_range("2021-10-29", periods=4, tz="Europe/Berlin")
    found = read(pd.DataFrame({"price": [1, 2, 3, 4]}, days), at_meters_step=True).frame
    assert list(found.dropna()["price"]) == [3] * 100 + [4] * 4


def test_a_booking_lasts_an_hour_and_a_short_one_counts_by_its_share(read):
    nightly = pd.DataFrame({"planned_load": 3000.0}, METER[[8, 56]])
    assert read(nightly, at_meters_step=True).frame["planned_load"].sum() == 2 * 4 * 3000
    short = pd.DataFrame({"planned_load": 8000.0}, METER[8:10])
    assert list(read(short, meter=METER[::4]).frame["planned_load"].dropna()) == [4000]
