import warnings

import pytest


@pytest.fixture(autouse=True)
def numeric_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", UserWarning)
        yield
