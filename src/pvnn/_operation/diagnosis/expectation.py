"""The curves that a model expects, and a measured curve's figures at standard conditions."""

import numpy as np
import pandas as pd

from pvnn._core.table import IRRADIANCES, Table
from pvnn._operation.diagnosis.deviations import Bends
from pvnn._operation.diagnosis.scatter import POINTS
from pvnn._tasks import IVCurve
from pvnn.models._predictor import Predictor
from pvnn.physics import _curves
from pvnn.physics._constants import ROSS

_REACH, _SWEEP_POINTS = 1.25, 150  # times the highest voltage in training, and in how many steps
_STANDARD_LIGHT, _STANDARD_HEAT = 1000.0, 25.0  # W/m², °C
_PLATEAU_POINTS = 30  # of a curve's first, whose slope is the shunt's


def expected_curves(predictor: Predictor, conditions: pd.DataFrame) -> _curves.Curves:
    """One for each row of `conditions`, in their order."""
    task = predictor.task
    assert isinstance(task, IVCurve)
    sweep = pd.DataFrame({"voltage": np.linspace(0, _REACH * task.highest_voltage, _SWEEP_POINTS)})
    numbered = conditions.assign(curve=np.arange(len(conditions)))
    rows = numbered.merge(sweep, how="cross")
    current = predictor.model.predict(task.samples(Table(rows), scoring=False))
    # A network need not stay at zero beyond Voc.
    falling = np.minimum.accumulate(current.reshape(-1, _SWEEP_POINTS), axis=1)
    return _curves.resample(rows["curve"], rows["voltage"], falling.ravel(), POINTS)


def at_standard_conditions(
    predictor: Predictor, measured: _curves.Curves, expected: _curves.Curves, bent: Bends
) -> pd.DataFrame:
    """The model's figures at 1000 W/m² and 25 °C, each as far off as the measured curve's is.

    The resistances are the curve's slopes at open and at short circuit.
    """
    usual = {name: sum(ends) / 2 for name, ends in predictor.ranges.items() if name != "voltage"}
    usual |= {name: _STANDARD_LIGHT for name in usual if name in IRRADIANCES}
    if "temp_module" in usual:
        usual["temp_module"] = _STANDARD_HEAT
    elif "temp_air" in usual:
        usual["temp_air"] = _STANDARD_HEAT - ROSS * _STANDARD_LIGHT
    standard = expected_curves(predictor, pd.DataFrame([usual]))
    (voltage,), (current,) = standard.voltage, standard.current
    series = (voltage[-1] - voltage[-2]) / (current[-2] - current[-1])
    leak = (current[0] - current[_PLATEAU_POINTS]) / voltage[_PLATEAU_POINTS]
    ohm = expected.v_oc / expected.i_sc
    leaks = leak + bent.conductance / ohm
    return pd.DataFrame(
        {
            "i_sc": standard.i_sc * measured.i_sc / expected.i_sc,
            "v_oc": standard.v_oc * measured.v_oc / expected.v_oc,
            "fill_factor": _fill(standard) * _fill(measured) / _fill(expected),
            "resistance_series": series + bent.resistance * ohm,
            "resistance_shunt": 1 / np.where(leaks > 0, leaks, np.nan),
        }
    )


def _fill(curves: _curves.Curves) -> np.ndarray:
    return curves.p_mp / (curves.i_sc * curves.v_oc)
