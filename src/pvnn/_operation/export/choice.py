"""Which of a folder's models are networks that can be exported."""

from pathlib import Path

from pvnn._core import results
from pvnn._core.errors import PvnnError
from pvnn.models import NARX, Combination, FreeRunNARX, ResidualNARX, StateSpace
from pvnn.models._base import Model
from pvnn.models._horizons import ByHorizon
from pvnn.models._network import NamedInputs
from pvnn.models._predictor import Predictor, load

_NETWORKS = (NamedInputs, NARX, ResidualNARX, FreeRunNARX, StateSpace)
_RECIPES = {
    "estimate": "rooftop_four",
    "forecast": "nnf",
    "day-ahead": "rooftop_four",
    "closed-loop": "narx_free_run",
    "iv-curve": "iv_mlp",
}


def network_of(predictor: Predictor, folder: Path) -> Model:
    """The predictor's model if it is a network; else an error that says what to export instead."""
    if (network := _network(predictor.model)) is not None:
        return network
    remedy = f"Fit one, as with --models {_RECIPES[predictor.task.kind]}"
    if others := _others(predictor.name, results.study_of(folder)):
        remedy = f"Choose with --model: {'; '.join(others)}"
    raise PvnnError(f"{folder}: the model {predictor.name} is not a single network. {remedy}")


def _network(model: Model) -> Model | None:
    if isinstance(model, Combination) and len(model.members) == 1:
        (model,) = model.members.values()
    inner = model.pattern if isinstance(model, ByHorizon) else model
    return model if isinstance(inner, _NETWORKS) else None


def _others(refused: str, folder: Path) -> list[str]:
    """The folder's networks, the best first, each with its test error beside the refused one's."""
    if not (folder / "metrics.json").exists():
        return []
    scores = results.read_metrics(folder)["models"]
    errors = {name: each["test"]["rmse"] for name, each in scores.items()}
    if refused not in errors:  # a model's folder that was copied into another study
        return []
    found = []
    # Loading runs no code: a user's module is built only when it predicts.
    networks = [name for name in errors if _network(load(folder, name, trust_code=True).model)]
    for name in sorted(networks, key=errors.__getitem__):
        change = errors[name] / errors[refused] - 1 if errors[refused] else float("inf")
        side = "worse" if change >= 0 else "better"
        found.append(f"{name}, whose test RMSE is {100 * abs(change):.1f} % {side}")
    return found
