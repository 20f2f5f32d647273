"""The physical model of a plant that has not been measured yet."""

from dataclasses import dataclass

import numpy as np

from pvnn._core.stored import stored
from pvnn._tasks import DayAhead, Samples
from pvnn.models._base import Model, Trainer
from pvnn.physics._constants import IRRADIANCE_REF, ROSS, temperature_factor
from pvnn.physics._geometry import Geometry, split_sky

_DC_LOSSES = 0.09  # PVWatts's usual ones, without those for shade and outages
_INVERTER_EFFICIENCY = 0.96
_USUAL_AIR = 15.0  # °C, where the forecast has no temperature


@stored
@dataclass(kw_only=True)
class Nameplate(Model):
    """PVWatts's model, on the stated orientation and capacity. Nothing in it is fitted."""

    tasks = (DayAhead,)

    geometry: Geometry
    capacity: float  # W
    alternating: bool  # the target is after the inverter

    @property
    def gain(self) -> float:
        """W for each W/m² on the array, at 25 °C."""
        efficiency = (1 - _DC_LOSSES) * (_INVERTER_EFFICIENCY if self.alternating else 1)
        return efficiency * self.capacity / IRRADIANCE_REF

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        task = samples.task
        self.uses = [name for name in (task.irradiance, "temp_air") if name in task.inputs and name]
        losses = 1 - self.gain * IRRADIANCE_REF / self.capacity
        self.notes.add(
            "geometry",
            f"Taken as {self.capacity:,.0f} W at {self.geometry}, with losses of {losses:.0%}.",
        )

    def raw(self, samples: Samples) -> np.ndarray:
        poa_global = np.maximum(samples.feature(self.uses[0]), 0)
        if self.uses[0] == "ghi":
            angles = samples.feature("zenith"), samples.feature("azimuth")
            days = samples.rows["time"].dt.day_of_year.to_numpy()
            poa_global = self.geometry.irradiance(split_sky(poa_global, *angles, days))
        given = samples.features.reindex(columns=["temp_air"])
        temp_module = given["temp_air"].fillna(_USUAL_AIR).to_numpy() + ROSS * poa_global
        return np.minimum(self.gain * poa_global * temperature_factor(temp_module), self.capacity)
