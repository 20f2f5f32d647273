"""I-V curves from a fitted single-diode circuit, alone or corrected by a network."""

from dataclasses import dataclass

import numpy as np
import pvlib

from pvnn._core.sections import Count
from pvnn._core.stored import stored
from pvnn._tasks import IVCurve, Samples
from pvnn.models._base import Trainer, fitted
from pvnn.models._irradiance_model import IrradianceModel
from pvnn.models._optimizers import Optimizer
from pvnn.models._perceptron import Batch, Perceptron
from pvnn.models._row_weights import held_out
from pvnn.models._scaling import Scale
from pvnn.physics import _circuit

# How far, as a logarithm, the network may move: photocurrent, knee voltage, Rs, Rsh, nNsVth.
_REACH = np.array([0.3, 0.1, 1.0, 2.0, 0.5])


@stored
@dataclass(kw_only=True)
class Circuit(IrradianceModel):
    """Paper 4's circuit and translation equations, fitted to the training curves."""

    tasks = (IVCurve,)

    parameters: dict[str, float] = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        self._choose(samples, self._weather(samples))
        self._fit_circuit(samples)

    def raw(self, samples: Samples) -> np.ndarray:
        voltage = np.nan_to_num(samples.feature("voltage"))
        return pvlib.pvsystem.i_from_v(voltage, *self._translated(samples))

    def _fit_circuit(self, samples: Samples) -> None:
        points = samples.task.points
        irradiance, temperature = (values[::points] for values in self._conditions(samples))
        voltage, current = samples.feature("voltage"), samples.observed
        self.parameters = _circuit.fit(
            voltage.reshape(-1, points), current.reshape(-1, points), irradiance, temperature
        )

    def _translated(self, samples: Samples) -> tuple[np.ndarray, ...]:
        return _circuit.translate(self.parameters, *self._conditions(samples))


@stored
@dataclass(kw_only=True)
class CorrectedCircuit(Circuit):
    """A network of the conditions scales the circuit's five parameters.

    It never sees the voltage, so each curve is still a diode's: current cannot rise with voltage.
    """

    optimizer: Optimizer
    hidden: list[Count]
    max_rows: Count | None = None
    scale: Scale = fitted()
    network: Perceptron = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        from pvnn.models._torch_modules import CorrectedCircuitModule

        samples = samples.take(samples.lit).thinned(self.max_rows)
        self._choose(samples, samples.task.inputs)
        self._fit_circuit(samples)
        points = samples.task.points
        curves = samples.take(np.arange(0, len(samples), points))
        self.scale = Scale.to_range(self._features(curves))
        x = self.scale(self._features(curves))
        start = Perceptron.start(
            [x.shape[1], *self.hidden, 5], "tanh", trainer.random, nguyen_widrow=False
        )
        start.layers[-1][:] = 0  # training starts from the plain circuit
        data = Batch(
            np.hstack([x, self._base(curves), samples.feature("voltage").reshape(-1, points)]),
            samples.observed.reshape(-1, points),
        )
        module = CorrectedCircuitModule(start, _REACH)
        trainer(module, self.optimizer, *data.divide(held_out(curves, 0.1, trainer.random)))
        self.network = module.correction.export()

    def _features(self, samples: Samples) -> np.ndarray:
        irradiance, _ = self._conditions(samples)
        return np.column_stack([self._measured(samples), np.log(irradiance + 1)])

    def _base(self, samples: Samples) -> np.ndarray:
        """The circuit's parameters with I0 as a knee voltage, which the others leave in place."""
        light, saturation, series, shunt, thermal = super()._translated(samples)
        light = np.maximum(light, 1e-12)
        knee = thermal * np.log1p(light / saturation)
        return np.column_stack(np.broadcast_arrays(light, knee, series, shunt, thermal))

    def _translated(self, samples: Samples) -> tuple[np.ndarray, ...]:
        # Outside the training range the correction stays as it was at the edge.
        x = np.clip(self.scale(self._features(samples)), -1, 1)
        factors = np.exp(_REACH * np.tanh(self.network(x)))
        light, knee, series, shunt, thermal = (self._base(samples) * factors).T
        return light, light * np.exp(-knee / thermal), series, shunt, thermal
