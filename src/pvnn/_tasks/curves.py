"""The iv-curve task: current from voltage and conditions."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.stored import stored
from pvnn._core.table import Table
from pvnn._tasks.base import Samples, Task, has_times, require
from pvnn.physics import _curves

_KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp")
_FROM_THE_CURVE = (*_KEY_POINTS, "p_mp", "voltage", "current")


@stored
@dataclass(kw_only=True)
class IVCurve(Task):
    kind = "iv-curve"
    keys = ("curve", "voltage")
    usual_targets = ("current",)
    points = 50
    spread = ("voltage", "poa_global", "temp_module")

    conditions: dict[str, list[float]] = field(default_factory=dict)  # ranges to keep
    highest_voltage: float = 0.0

    def arrange(self, table: Table) -> Table:
        """Curves of 50 points each, in the chosen conditions, rebuilt where no pairs are given."""
        if self.target not in ("", "current"):
            raise PvnnError(f"the task iv-curve predicts current, not {self.target}")
        self.target = "current"
        found, each = cleaned_curves(table, self.points)
        if not table.is_curves:
            table = replace(table, origin="reconstructed")
        good = keep = found.status == "ok"
        for name, (low, high) in self.conditions.items():
            require(table, [name])
            keep = keep & each[name].between(low, high).to_numpy()
        if not good.all():
            reasons = Counter(found.status[~good]).most_common()
            self.notes.add(
                "curves left out",
                f"Curves left out: {', '.join(f'{n} {why}' for why, n in reasons)}.",
                count=(~good).sum(),
            )
        if self.conditions:
            ranges = ", ".join(f"{n} {low} to {high}" for n, (low, high) in self.conditions.items())
            self.notes.add(
                "curves chosen",
                f"{keep.sum():,} of {good.sum():,} curves lie within {ranges}.",
                count=keep.sum(),
            )
        if not keep.any():
            raise PvnnError(f"{table.name}: no curve is usable. {' '.join(self.notes)}")
        long = each.iloc[np.repeat(np.flatnonzero(keep), self.points)]
        return table.with_frame(
            long.assign(voltage=found.voltage[keep].ravel(), current=found.current[keep].ravel())
        )

    def prepare(self, table: Table) -> None:
        super().prepare(table)
        self.inputs = [name for name in self.inputs if name != "voltage"]
        self._choose_columns(table, ())
        if self.irradiance is None:
            raise PvnnError(f"{table.name}: the curves need an irradiance; map `poa_global`")
        self.offered = list(dict.fromkeys([*self.offered, "voltage"]))
        self.general = ["voltage", *self.inputs]
        self.highest_voltage = float(table.frame["voltage"].max())

    def samples(self, table: Table, scoring: bool) -> Samples:
        frame = table.frame
        if "voltage" not in frame:  # conditions alone: sweep as far as any training curve went
            sweep = np.linspace(0, self.highest_voltage, self.points)
            frame = _numbered(frame).merge(pd.DataFrame({"voltage": sweep}), how="cross")
        elif "curve" not in frame:
            raise PvnnError(f"{table.name}: has no column curve; map it in the dataset file")
        features = frame.reindex(columns=self.offered)
        place = np.arange(len(frame))
        curve = frame["curve"].to_numpy()
        timed = has_times(frame)
        rows = frame[[*self.keys, *["time"] * timed]].assign(
            observed=frame["current"] if scoring else np.nan,
            row=place,
            source=place,
            order=frame["time"].astype("int64") if timed else curve,
            block=curve,
            lit=~(features[self.irradiance] <= 0),
            daytime=True,
            scale=1.0,
        )
        samples = Samples(self, rows, features)
        if not scoring:
            return samples
        known = rows["observed"].notna() & features[[self.irradiance, "voltage"]].notna().all(
            axis=1
        )
        return samples.take(known.groupby(curve).transform("all").to_numpy())


def cleaned_curves(table: Table, points: int) -> tuple[_curves.Curves, pd.DataFrame]:
    """The curves on even grids, rebuilt where no pairs are given; and each one's conditions."""
    frame = table.frame
    if table.is_curves:
        require(table, ["voltage", "current"])
        found = _curves.resample(frame["curve"], frame["voltage"], frame["current"], points)
    elif set(_KEY_POINTS) <= set(frame):
        frame = _numbered(frame)
        found = _curves.reconstruct(points=points, **{n: frame[n] for n in ("curve", *_KEY_POINTS)})
    else:
        raise PvnnError(
            f"{table.name}: holds no I-V curves; map `curve`, `voltage` and `current`, "
            f"or {', '.join(_KEY_POINTS)}, in the dataset file"
        )
    each = frame.drop(columns=list(_FROM_THE_CURVE), errors="ignore").groupby("curve").first()
    return found, each.reset_index()


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame if "curve" in frame else frame.assign(curve=np.arange(1, len(frame) + 1))
