"""What a simulation's page and the index say."""

import json
import re
from dataclasses import replace
from pathlib import Path

import made_up
import pandas as pd
import pytest

import pvnn
from pvnn._core.params import Params
from pvnn._core.table import save_table
from pvnn._report import write_index


def figures(page):
    found = re.findall(r'<script type="application/json">(.*?)</script>', page.read_text())
    return [json.loads(text) for text in found]


@pytest.mark.parametrize("zone", ["Etc/GMT+7", "UTC"])
def test_a_page_leads_with_its_energy_and_peaks_around_local_noon(zone, workspace):
    weather = replace(made_up.plant(["ghi", "temp_air"], days=14), timezone=zone)
    save_table(weather, Path("weather.parquet"))
    rows = pvnn.simulate("rooftop", "weather.parquet", "out")
    page = Path("out/report.html")
    answer = re.search(r'class="answer">(.*?)<', page.read_text())[1]
    assert f"{rows.attrs['summary']['ac_energy_kwh']:.4g} kWh AC in 14 days" in answer
    week = figures(page)[0]
    power = pd.Series(week["data"][0]["y"], pd.to_datetime(week["data"][0]["x"]))
    assert power.groupby(power.index.hour).mean().idxmax() in (11, 12, 13)
    assert week["layout"]["xaxis"]["title"]["text"] == "Local time (UTC-7)"


def test_the_index_lists_any_folder_with_a_report_and_an_answer(workspace):
    pvnn.simulate("bosch", out="results/simulations/bosch")
    report = Path("results/simulations/bosch/report.html").read_text()
    summaries = {"site/battery": '{"answer": "It saves <5 %."}', "mute": "{}", "odd": "[1"}
    for name, summary in summaries.items():
        Path("results", name).mkdir(parents=True)
        Path("results", name, "summary.json").write_text(summary)
        Path("results", name, "report.html").write_text(report)
    index = Path("index.html")
    params = Params(studies={}, simulations={"bosch": {"input": "bosch.yaml"}})
    write_index(index, params, Path("quality"), Path("results"))
    assert re.findall(r'href="results/(.*?)/report', index.read_text()) == [
        "site/battery",
        "simulations/bosch",
    ]
    assert "It saves &lt;5 %." in index.read_text() and "gives 260 W" in index.read_text()
    assert [figure["title"] for figure in figures(index)] == ["I-V curves"] * 2
