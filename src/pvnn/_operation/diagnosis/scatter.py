"""How far a module's sound curves lie from its model's: on the curves that its study held out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pvnn._core.notes import Notes
from pvnn._core.results import study_of
from pvnn._operation.diagnosis.deviations import Deviations, bends, deviations
from pvnn.physics import _curves

POINTS = 100
_BAND_CURVES, _MOST_BANDS = 60, 8  # curves of like light are taken together
_MOST_CURVES, _FEWEST_CURVES = 2000, 10
_QUANTILE = 0.9  # of the deviations' sizes, so that a few curves under cloud do not count
_USUAL = Deviations(*np.array([0.02, 0.01, 0.01, 0.01, 0.005, 0.003, 0.02])[:, None])


@dataclass(frozen=True)
class Scatter:
    i_sc: np.ndarray  # of each band of light
    sizes: Deviations  # standard deviations, in each band

    @classmethod
    def of_study(cls, folder: Path, model: str, notes: Notes) -> "Scatter":
        """`folder` is a study's, or that of one of its models."""
        i_sc, found = _held_out(folder, model)
        if len(i_sc) < _FEWEST_CURVES:
            text = (
                f"{folder} has too few held-out curves to show the module's scatter, so that of a "
                "good tracer is assumed."
            )
            notes.add("assumed scatter", text)
            return cls(np.ones(1), _USUAL)
        count = int(np.clip(len(i_sc) // _BAND_CURVES, 1, _MOST_BANDS))
        bands = np.array_split(np.argsort(i_sc), count)
        sizes = [np.quantile(np.abs(found[:, band]), _QUANTILE, axis=1) for band in bands]
        deviation = np.transpose(sizes) / ndtri((1 + _QUANTILE) / 2)
        return cls(np.array([np.median(i_sc[band]) for band in bands]), Deviations(*deviation))

    def at(self, i_sc: np.ndarray) -> Deviations:
        return Deviations(*(np.interp(i_sc, self.i_sc, sizes) for sizes in self.sizes))


def _held_out(folder: Path, model: str) -> tuple[np.ndarray, np.ndarray]:
    """Each curve's expected Isc, and its deviations as (kinds, curves)."""
    columns = ["curve", "voltage", "split", "observed", model]
    try:
        rows = pd.read_parquet(study_of(folder) / "predictions.parquet", columns=columns)
    except (OSError, ValueError):
        return np.zeros(0), np.zeros((len(_USUAL), 0))
    rows = rows[rows["split"] != "train"]
    rows = rows[rows["curve"].isin(rows["curve"].unique()[-_MOST_CURVES:])]
    measured, expected = (
        _curves.resample(rows["curve"], rows["voltage"], rows[name], POINTS)
        for name in ("observed", model)
    )
    found = np.array(deviations(measured, expected, bends(measured, expected)))
    known = np.isfinite(found).all(axis=0)
    return expected.i_sc[known], found[:, known]
