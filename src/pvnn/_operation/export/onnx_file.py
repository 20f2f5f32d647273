"""A network's ONNX bytes, and a few rows to check a port against."""

import contextlib
import io
import json
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch

from pvnn._core.errors import PvnnError
from pvnn._operation.export.choice import network_of
from pvnn._operation.export.direct import direct_graph
from pvnn._operation.export.glossary import Signal, terms
from pvnn._operation.export.graphs import Graph
from pvnn._operation.export.recurrent import narx_graph, state_graph
from pvnn.models import StateSpace
from pvnn.models._base import Model
from pvnn.models._horizons import ByHorizon
from pvnn.models._narx import Recurrent
from pvnn.models._predictor import Predictor

FORMAT = 1  # of the metadata
_OPSET = 14  # old enough for most importers
_CHECK_ROWS = 20
_TOLERANCE = 1e-3  # of the outputs' size


class Exported(NamedTuple):
    onnx: bytes
    check: pd.DataFrame  # inputs, then outputs
    signals: pd.DataFrame  # a row for each of those columns


def exported(predictor: Predictor, folder: Path) -> Exported:
    network = network_of(predictor, folder)
    try:
        import onnx
        import onnxruntime  # noqa: F401
    except ImportError as error:
        raise PvnnError(f"export needs {error.name}; run: pip install onnx onnxruntime") from error
    with contextlib.ExitStack() as stack, torch.no_grad(), warnings.catch_warnings(action="ignore"):
        graph = _graph(network, predictor, stack)
        x, module, content = (
            torch.tensor(graph.samples, dtype=torch.float32),
            graph.module(),
            io.BytesIO(),
        )
        y = module(x).numpy()
        # The older exporter needs no further package, and keeps a recurrent layer as one node.
        torch.onnx.export(
            module,
            (x[:1],),
            content,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=_OPSET,
            input_names=["inputs"],
            output_names=["outputs"],
            dynamic_axes={"inputs": {0: "rows"}, "outputs": {0: "rows"}},
        )
    model = onnx.load_from_string(content.getvalue())
    model.graph.output[0].type.tensor_type.shape.dim[1].dim_value = len(graph.outputs)
    onnx.helper.set_model_props(model, _metadata(graph, predictor))
    onnx.checker.check_model(model)
    _verify(model, x.numpy(), y, predictor.name)
    signals = pd.DataFrame([*graph.inputs, *graph.outputs], columns=Signal._fields)
    signals.insert(0, "side", ["input"] * len(graph.inputs) + ["output"] * len(graph.outputs))
    check = pd.DataFrame(np.hstack([x.numpy(), y]), columns=signals["name"].tolist())
    return Exported(model.SerializeToString(), check, signals)


def _graph(network: Model, predictor: Predictor, stack: contextlib.ExitStack) -> Graph:
    task = predictor.task
    if isinstance(network, StateSpace):
        return state_graph(network, task, _CHECK_ROWS)
    if isinstance(network, Recurrent):
        return narx_graph(network, task, _CHECK_ROWS)
    parts: Any = network.parts if isinstance(network, ByHorizon) else [network]
    return direct_graph(parts, task, _CHECK_ROWS, stack)


def _metadata(graph: Graph, predictor: Predictor) -> dict[str, str]:
    facts = {"format": FORMAT, "pvnn": version("pvnn"), "model": predictor.name}
    facts |= {"task": predictor.task.kind, "terms": terms(predictor.task)}
    facts |= {"step_seconds": predictor.step_seconds} if predictor.step_seconds else {}
    for side, signals in (("input", graph.inputs), ("output", graph.outputs)):
        for field, values in zip(Signal._fields, zip(*signals, strict=True), strict=True):
            facts[f"{side}_{field}s"] = json.dumps(values, ensure_ascii=False)
    return {key: str(value) for key, value in facts.items()}


def _verify(model: Any, x: np.ndarray, y: np.ndarray, name: str) -> None:
    """A trace records one path through a user's code, which need not be every row's."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    refusal = f"the model {name} gives other numbers as ONNX; its code may branch on its inputs"
    try:
        session = onnxruntime.InferenceSession(model.SerializeToString(), options)
        (found,) = session.run(None, {"inputs": x})
    except Exception as error:  # onnxruntime's own classes share no base
        raise PvnnError(f"{refusal} ({str(error).splitlines()[0]})") from error
    if found.shape != y.shape or not np.allclose(found, y, atol=_TOLERANCE * np.abs(y).max()):
        raise PvnnError(refusal)
