"""The pages, opened in Chromium."""

import made_up
import openpyxl
import pandas as pd
import pytest
import yaml
from running import succeed

from pvnn._core.spreadsheet import write_predictions
from pvnn._report.page import values

pytestmark = pytest.mark.slow

HOSTILE = "</script><script>window.ran=1</script> =cmd ${oc.env:HOME}"


def opened(browser, path):
    page, trouble = browser.new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on(
        "request",
        lambda sent: sent.url.startswith(("file:", "data:", "blob:")) or trouble.append(sent.url),
    )
    page.context.set_offline(True)
    page.goto(path.as_uri())
    page.wait_for_selector(".main-svg")
    assert not trouble
    return page


def test_the_report_opens_offline_with_the_answer_first_and_its_time_plot_zooms(browser, workspace):
    dataset = made_up.write_dataset(made_up.plant(["ghi", "temp_air"]), workspace)
    succeed(
        "fit",
        "forecast",
        dataset,
        "--out",
        "out",
        "--models",
        "nnf",
        "--horizon",
        2,
        "optimizer.epochs=5",
        "split.folds=1",
    )
    page = opened(browser, workspace / "out/report.html")
    cards = page.locator(".card")
    assert [text.split("?")[0] for text in cards.all_inner_texts()] == [
        "Which model",
        "How good is it",
        "Can the data be trusted",
    ]
    assert cards.last.bounding_box()["y"] < 300
    assert page.locator("figure").count() == page.locator("figure .js-plotly-plot").count()
    captions = " ".join(page.locator("figcaption").all_inner_texts())
    for title in ("against observed", "Residuals", "Skill by horizon", "Error by hour", "temp_air"):
        assert title in captions
    assert (
        page.locator("figcaption", has_text="measured data").count()
        == page.locator("figure").count()
    )
    assert "Trained without the recipe's pressure" in page.inner_text("body")

    plot = page.locator(".js-plotly-plot").first
    plot.scroll_into_view_if_needed()

    def span():
        start, end = plot.evaluate("plot => plot.layout.xaxis.range")
        return pd.Timestamp(end) - pd.Timestamp(start)

    before, box = span(), plot.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 150, steps=5)
    page.mouse.up()
    page.wait_for_timeout(500)
    assert span() < before / 3
    page.click("text=Data Docs")
    assert "ghi" in page.inner_text("body")


def test_text_from_a_users_file_stays_text(browser, workspace):
    table = made_up.plant(["poa_global", "temp_air", "ac_power"], days=40)
    table.frame.rename(columns={"ac_power": HOSTILE}).to_csv("logger.csv", index=False)
    source = {"files": "logger.csv", "columns": {"poa_global": "poa_global", HOSTILE: HOSTILE}}
    (workspace / "<b>site.yaml").write_text(yaml.safe_dump({"sources": [source]}))
    succeed(
        "fit",
        "estimate",
        "<b>site.yaml",
        "--out",
        "out",
        "--target",
        HOSTILE,
        "--models",
        "physical",
        "split.folds=1",
    )
    page = opened(browser, workspace / "out/report.html")
    assert page.evaluate("window.ran") is None
    assert HOSTILE in page.inner_text(".muted") and "<b>site" in page.inner_text("h1")
    assert page.locator(".ytitle").first.text_content() == HOSTILE


@pytest.mark.parametrize("text", ["=cmd|' /c calc'!A0", "{=1+1}", "https://localhost/"])
def test_text_stays_text_in_a_spreadsheet(text, tmp_path):
    write_predictions(pd.DataFrame({text: [text]}), tmp_path / "table.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "table.xlsx").active.iter_rows()]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (text, "s", None)
    ] * 2


def test_a_wild_value_costs_the_others_in_a_plot_no_digits():
    assert values([3.4e38, 12.345678, 1.5e-11, float("nan")]) == [3.4e38, 12.3457, 1.5e-11, None]


@pytest.mark.parametrize("step", ["1D", "15min", "250ms"])
@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin"])
def test_times_in_a_csv_are_written_as_pandas_writes_them(step, zone, tmp_path):
    rows = pd.DataFrame(
        {"time": pd.date_range("2024-03-30", periods=5, freq=step, tz=zone), "x": 1.5}
    )
    write_predictions(rows, tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text() == rows.to_csv(index=False, lineterminator="\n")
