"""What the physical models share, and the one of them that is a circuit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.stored import stored
from pvnn._tasks import Estimate, Samples
from pvnn.models._base import Model, Trainer, fitted
from pvnn.models._scaling import Imputer, varying
from pvnn.physics import _double_diode
from pvnn.physics._constants import ROSS

FIT_ROWS = 30_000


@dataclass(kw_only=True)
class IrradianceModel(Model):
    """A model of irradiance and module temperature, which makes do with what was measured."""

    imputer: Imputer = fitted()

    def _choose(self, samples: Samples, wanted: list[str]) -> None:
        self.uses = varying(wanted, samples.matrix(wanted)) or wanted[:1]
        self.imputer = Imputer.fit(samples.matrix(self.uses))

    def _measured(self, samples: Samples) -> pd.DataFrame:
        return pd.DataFrame(self.imputer(samples.matrix(self.uses)), columns=self.uses)

    @staticmethod
    def _weather(samples: Samples) -> list[str]:
        task = samples.task
        if task.irradiance is None:
            raise PvnnError("this model needs an irradiance among the inputs")
        temperature = [name for name in ("temp_module", "temp_air") if name in task.inputs][:1]
        # The sun's position only helps to fill in a missing temperature.
        sun = [name for name in ("sun_up", "sun_east") if temperature and name in task.general]
        return [task.irradiance, *temperature, *sun]

    @staticmethod
    def _temperature(measured: pd.DataFrame, irradiance: np.ndarray) -> np.ndarray:
        if "temp_module" in measured:
            return measured["temp_module"].to_numpy()
        return np.asarray(measured.get("temp_air", 20.0)) + ROSS * irradiance

    def _conditions(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        measured = self._measured(samples)
        irradiance = np.maximum(samples.feature(str(samples.task.irradiance)), 0)
        irradiance = np.nan_to_num(irradiance)
        return irradiance, self._temperature(measured, irradiance)


@stored
@dataclass(kw_only=True)
class DoubleDiode(IrradianceModel):
    """Paper 5's circuit, fitted to maximum power, and to Isc and Voc where they were measured."""

    tasks = (Estimate,)

    parameters: dict[str, float] = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        samples = samples.take(samples.lit).thinned(FIT_ROWS)
        self._choose(samples, self._weather(samples))
        points = {n: samples.feature(n) for n in ("i_sc", "v_oc") if n in samples.task.offered}
        self.parameters = _double_diode.fit(*self._conditions(samples), samples.observed, **points)

    def raw(self, samples: Samples) -> np.ndarray:
        return _double_diode.max_power(self.parameters, *self._conditions(samples))
