"""What a release stored must open in every later one. The files in format_N are never rewritten."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvnn

STORED = Path(__file__).parent / "format_1"
MODELS = sorted(STORED.parent.glob("format_*/*/models/*"))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("model", MODELS, ids=lambda path: "-".join(path.parts[-4:]))
def test_a_stored_model_predicts_as_it_did(model):
    study = model.parents[1]
    expected = pd.read_parquet(study / "expected.parquet").query("model == @model.name")
    quantiles = [5, 50] if "p5" in expected else []
    found = pvnn.predict(study, study / "table.parquet", model=model.name, quantiles=quantiles)
    columns = ["prediction", "p10", "p90", *(f"p{each}" for each in quantiles)]
    np.testing.assert_allclose(found[columns], expected[columns], rtol=1e-5, atol=1e-6)


def test_every_kind_of_model_is_among_them():
    from pvnn import models

    stored = "".join((path / "model.json").read_text() for path in MODELS)
    newer = {"StateSpace"}  # than the releases that wrote these
    assert {name for name in models.__all__ if f'"class": "{name}"' not in stored} == newer


def test_a_stored_table_and_dataset_file_open_whole():
    table = pvnn.read(STORED / "estimate/table.parquet")
    assert table.shape == (48, 4) and table["time"][0] == pd.Timestamp("2021-03-01 07:00Z")
    facts = table.attrs["pvnn"]
    assert (facts["site"]["latitude"], facts["timezone"], facts["step"]) == (35, "Etc/GMT+7", 3600)
    logged = pvnn.read(STORED / "dataset.yaml")
    assert logged["time"].tolist() == list(
        pd.to_datetime(["2024-03-13 14:00Z", "2024-03-13 15:00Z"])
    )
    assert logged["ac_power"].tolist() == [1500, 2250]


def test_a_model_of_format_1_says_why_it_has_no_other_quantiles():
    with pytest.raises(pvnn.PvnnError, match="format 1"):
        pvnn.predict(STORED / "estimate", STORED / "estimate/table.parquet", quantiles=[5])
