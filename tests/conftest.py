import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    """The folder of public measured files, which is not part of the project."""
    folder = os.environ.get("PVNN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set PVNN_DATA to the folder of public files (docs/data.md) to run this test")
    return Path(folder).resolve()
