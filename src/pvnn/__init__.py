"""Photovoltaic modelling from real files.

`inspect` describes a site's files, and `read` turns them into one table. `fit` trains and ranks
models on it, and `predict` uses the best. `monitor` holds new measurements against that model,
and `export` writes a network as ONNX.
`backtest` replays regular fits, `refit` replaces a model that is beaten, and `register` hands it to
MLflow. In a workspace, `add` brings in a plant and `run` runs them all.
`dispatch` replays a battery on forecasts, and `plan` says what it should do now. `simulate` runs a
module, converter, plant or microgrid from a config, and `pvnn.physics` holds their parts.
`pvnn.models` names what a model's config can give as its `_target_`.
"""

from importlib import import_module as _import
from typing import TYPE_CHECKING, Any

from pvnn._core.errors import PvnnError
from pvnn._core.notes import PvnnWarning

if TYPE_CHECKING:
    from pvnn import models, physics
    from pvnn._api import (
        add,
        backtest,
        dispatch,
        export,
        fit,
        inspect,
        monitor,
        plan,
        predict,
        read,
        refit,
        register,
        run,
        simulate,
    )

__all__ = [
    "PvnnError",
    "PvnnWarning",
    "add",
    "backtest",
    "dispatch",
    "export",
    "fit",
    "inspect",
    "models",
    "monitor",
    "physics",
    "plan",
    "predict",
    "read",
    "refit",
    "register",
    "run",
    "simulate",
]


def __getattr__(name: str) -> Any:
    """Import pandas only when it is wanted, so that `pvnn --help` answers at once."""
    if name not in __all__:
        raise AttributeError(f"module 'pvnn' has no attribute {name!r}")
    if name in ("models", "physics"):
        return _import(f"pvnn.{name}")
    return getattr(_import("pvnn._api"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *(name for name in globals() if name.startswith("__"))])
