"""From a curve's deviations to the name of their cause."""

import numpy as np
import pandas as pd

from pvnn._operation.diagnosis.deviations import Deviations

SOUND, MISMATCH, UNCLEAR = "sound", "mismatch", "unclear"
BENDS = {
    "current": "current loss",
    "voltage": "voltage loss",
    "series": "series resistance",
    "shunt": "shunt",
}
FAULTS = (*BENDS.values(), MISMATCH)
KINDS = (SOUND, *FAULTS, UNCLEAR)
DIM_LIGHT = "dim light"
CHANGING_LIGHT = "the light changed during the sweep"
CLOUD = "passing cloud"
HIGH_CURRENT = "more current than the sensor's light allows"
HIGH_VOLTAGE = "more voltage than this module can give"

DIM = 200.0  # W/m²; below it, the sensor's angle and spectrum mislead as much as a fault
_LEAST_STEP, _LEAST_RISE = 0.03, 0.02  # of Isc
_STEP_TO_LOSS = 0.1  # a notch that is smaller than this share of the loss is not its cause
_NEIGHBOURS = pd.Timedelta(minutes=15)
_RESTLESS = 0.2  # of the irradiance, by which it differs from a neighbouring curve's
_BY_CLOUD = (BENDS["current"], BENDS["shunt"], MISMATCH)  # what changing light can look like


def causes(
    found: Deviations, limits: Deviations, least_loss: float, conditions: pd.DataFrame
) -> pd.DataFrame:
    """Each curve's `kind`, and the `reason` of an unclear one.

    `limits` are the deviations that a sound curve stays within. `conditions` has the
    `irradiance`, the `status` of each curve's cleaning and maybe its `time`.
    """
    losses = np.array([getattr(found, name) for name in BENDS])
    needed = np.maximum([getattr(limits, name) for name in BENDS], least_loss)
    shown = np.where(losses > needed, losses, 0)
    kind = np.where(shown.any(axis=0), np.array([*BENDS.values()])[shown.argmax(axis=0)], SOUND)
    least_step = np.maximum(np.maximum(limits.step, _LEAST_STEP), _STEP_TO_LOSS * found.power)
    kind = np.where(found.step > least_step, MISMATCH, kind)

    light, beyond = conditions["irradiance"].to_numpy(), np.maximum(limits.power, least_loss)
    too_bright = (kind != MISMATCH) & (-found.current > needed[0])
    too_long = ((kind == SOUND) & (-found.voltage > needed[1])) | (-found.power > 2 * beyond)
    doubts = {
        "no irradiance": np.isnan(light),
        DIM_LIGHT: light < DIM,
        CHANGING_LIGHT: found.rise > np.maximum(limits.rise, _LEAST_RISE),
        "the model gives no whole curve here": np.isnan(found.power),
        HIGH_CURRENT: too_bright,
        HIGH_VOLTAGE: too_long,
        CLOUD: _under_cloud(kind, conditions),
        "a loss of no one form": (kind == SOUND) & (found.power > 2 * beyond),
    }
    reason = np.select(list(doubts.values()), list(doubts), "")
    status = conditions["status"].to_numpy()
    reason = np.where((status == "ok") | (light < DIM), reason, status)
    dead = (reason == "no power") & (light >= DIM)
    kind, reason = np.where(dead, BENDS["current"], kind), np.where(dead, "", reason)
    return pd.DataFrame({"kind": np.where(reason == "", kind, UNCLEAR), "reason": reason})


def _under_cloud(kind: np.ndarray, conditions: pd.DataFrame) -> np.ndarray:
    """Faults that cloud can feign, in restless light, which no neighbouring curve bears out."""
    if "time" not in conditions:
        return np.zeros(len(kind), bool)
    rows = conditions[["time", "irradiance"]].assign(kind=kind).sort_values("time")
    restless = confirmed = pd.Series(False, rows.index)
    for other in (rows.shift(1), rows.shift(-1)):
        near = (other["time"] - rows["time"]).abs() <= _NEIGHBOURS
        change = (other["irradiance"] / rows["irradiance"] - 1).abs()
        restless = restless | (near & (change > _RESTLESS))
        confirmed = confirmed | (near & (other["kind"] == rows["kind"]))
    return (restless & ~confirmed & rows["kind"].isin(_BY_CLOUD)).sort_index().to_numpy()
