"""The loader of logged models. Their MLmodel files name this module, so it keeps its name."""

from pathlib import Path
from typing import Any

import pandas as pd

from pvnn import _api


class _Model:
    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        # The signature's `datetime` has no zone: MLflow hands over UTC.
        if "time" in model_input:
            model_input = model_input.assign(time=pd.to_datetime(model_input["time"], utc=True))
        return _api.predict(self.folder, model_input)


def _load_pyfunc(path: str) -> _Model:
    return _Model(path)
