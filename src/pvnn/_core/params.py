"""params.yaml: the seed, and each dataset, simulation, study, replay and watch of a pipeline."""

from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from pvnn._core import yaml_files
from pvnn._core.errors import PvnnError
from pvnn._core.sections import Section, parse


class Entry(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True)  # a name such as 2021

    overrides: dict[str, Any] = Field(default_factory=dict)


class DatasetEntry(Entry):
    dataset: str


class StudyEntry(DatasetEntry):
    task: str
    models: list[str] | None = None
    refit: str = "always"


class SimulationEntry(Entry):
    input: str


class DispatchEntry(DatasetEntry):
    start: Any = Field(None, alias="from")  # YAML makes a date of it, unless it is quoted


class MonitorEntry(DatasetEntry):
    study: str


class Params(Section):
    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)  # for one's own stages

    seed: int = 0
    datasets: dict[str, str] = Field(default_factory=dict)  # each one's watched path
    simulations: dict[str, SimulationEntry] = Field(default_factory=dict)
    studies: dict[str, StudyEntry]
    dispatches: dict[str, DispatchEntry] = Field(default_factory=dict)
    monitors: dict[str, MonitorEntry] = Field(default_factory=dict)

    def has_table(self, name: str) -> bool:
        return name in self.datasets or name in self.simulations


def read_params(path: Path) -> Params:
    return _parsed(yaml_files.load(path), path)


def sound_params(path: Path) -> tuple[Params, dict[tuple[str, str], str]]:
    """Without the entries that are at fault; and what is wrong with each, by section and name."""
    content, faults = yaml_files.load(path), {}
    for section in ("simulations", "studies", "dispatches", "monitors"):
        entries = content.get(section) if isinstance(content, dict) else None
        for name, entry in list(entries.items()) if isinstance(entries, dict) else ():
            try:
                _parsed({"studies": {}, section: {name: entry}}, path)
            except PvnnError as error:
                faults[section, str(name)] = str(error)
                del content[section][name]
    return _parsed(content, path), faults


def _parsed(content: Any, path: Path) -> Params:
    try:
        return parse(Params, content, page="pipeline")
    except PvnnError as error:
        raise PvnnError(f"{path}: {error}") from error
