"""The loader of logged models. Their MLmodel files name this module, so it keeps its name."""

from pathlib import Path
from typing import Any

import pandas as pd

from pvnn import _api


class _Model:
    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        # MLflow's serving can drop a time's zone, so one without is UTC, as in the canonical table.
        if "time" in model_input:
            model_input = model_input.assign(
                time=pd.to_datetime(model_input["time"], utc=True, format="ISO8601")
            )
        return _api.predict(self.folder, model_input)


def _load_pyfunc(path: str) -> _Model:
    return _Model(path)
