import pandas as pd
import pytest
import yaml

from pvnn._readers import read


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def load(write):
    """Read `content` through a dataset file with the given source keys, by default in UTC."""

    def load(content, name="log.csv", timezone="UTC", time=None, top=None, **keys):
        write(name, content)
        time = ({"timezone": timezone} if timezone else {}) | (time or {})
        dataset = {"sources": [{"files": name, "time": time, **keys}], **(top or {})}
        return read([write("plant.yaml", yaml.safe_dump(dataset, sort_keys=False))])

    return load


@pytest.fixture
def check():
    """Assert a table's UTC times and the given columns."""

    def check(table, times, **columns):
        assert list(table.frame["time"]) == [pd.Timestamp(time, tz="UTC") for time in times]
        assert table.frame["time"].dtype == "datetime64[ns, UTC]"
        for name, values in columns.items():
            assert table.frame[name].dtype == "float64"
            assert list(table.frame[name]) == pytest.approx(values, nan_ok=True), name

    return check
