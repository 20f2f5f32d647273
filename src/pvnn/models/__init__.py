"""The names that a model or optimiser config can give as `_target_`.

The names and their config keys are stable; the classes' methods are not an interface.
"""

# Stored models hold these modules' classes.
from pvnn.models import _horizons, _nameplate, _services, _user_network  # noqa: F401
from pvnn.models._circuit import Circuit, CorrectedCircuit
from pvnn.models._combination import Combination
from pvnn.models._day_ahead import Climatology, Linear, Yesterday
from pvnn.models._ensemble import Ensemble
from pvnn.models._free_run import FreeRunNARX
from pvnn.models._hybrid import Hybrid
from pvnn.models._irradiance_model import DoubleDiode
from pvnn.models._narx import ARX, NARX, ResidualNARX
from pvnn.models._network import ConvolutionalNetwork, Network
from pvnn.models._optimizers import SGD, Adam, LevenbergMarquardt
from pvnn.models._persistence import Blend, Persistence, SmartPersistence
from pvnn.models._physical import Physical
from pvnn.models._state_space import StateSpace
from pvnn.models._trees import Trees

__all__ = [
    "ARX",
    "NARX",
    "SGD",
    "Adam",
    "Blend",
    "Circuit",
    "Climatology",
    "Combination",
    "ConvolutionalNetwork",
    "CorrectedCircuit",
    "DoubleDiode",
    "Ensemble",
    "FreeRunNARX",
    "Hybrid",
    "LevenbergMarquardt",
    "Linear",
    "Network",
    "Persistence",
    "Physical",
    "ResidualNARX",
    "SmartPersistence",
    "StateSpace",
    "Trees",
    "Yesterday",
]
