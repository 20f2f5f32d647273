"""The pipeline's stages. dvc.yaml names every path; each stage reads and writes just those."""

import contextlib
import inspect
import json
import os
import re
import shutil
import sqlite3
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pvnn._cli.upgrade import warn_if_outdated
from pvnn._core import console, failures, outputs, user_code
from pvnn._core.errors import PvnnError
from pvnn._core.files import link_to, write_json, write_text

_TARGET = re.compile(r"""_target_["']?\s*:\s*["']?([\w.]+)""")


def run(name: str, paths: dict[str, Any]) -> None:
    stages = (
        _fingerprint,
        _plotly,
        _configure,
        _simulate,
        _validate,
        _train,
        _report,
        _predict,
        _dispatch,
        _monitor,
        _index,
    )
    stage: Any = next(stage for stage in stages if stage.__name__ == f"_{name}")
    wanted = inspect.signature(stage).parameters
    needed = [key for key, parameter in wanted.items() if parameter.default is not None]
    if missing := [key for key in needed if paths[key] is None]:
        raise PvnnError(f"the stage {name} needs --{' and --'.join(missing)}")
    # An old pipeline may run any of these alone. `pvnn run` warns by itself.
    if name in ("configure", "train", "index") and failures.RUNNER not in os.environ:
        warn_if_outdated(Path("dvc.yaml"))
    stage(*(paths[key] for key in wanted))


def _fingerprint(out: Path, installed: Path | None = None) -> None:
    """Write digests of the workspace's code that its configs name, and of the installed pvnn.

    DVC cannot watch either, so it runs this every time, and the other stages depend on the files.
    """
    from pvnn._core.resources import CONF, PACKAGE, source_files
    from pvnn._core.run_store import Store

    if installed:
        files = {path.relative_to(PACKAGE).as_posix(): path for path in source_files()}
        files |= {path.relative_to(CONF).as_posix(): path for path in sorted(CONF.rglob("*.*"))}
        digest = user_code.digest({name: path.read_text("utf-8") for name, path in files.items()})
        write_json(installed, {"version": version("pvnn"), "digest": digest})
    with contextlib.suppress(sqlite3.Error):  # training will say what is wrong with the store
        Store().follow_move()
    texts = (path.read_text(errors="replace") for path in _config_files())
    targets = sorted({name for text in texts for name in _TARGET.findall(text)})
    sources = user_code.sources_of({"targets": [{"_target_": name} for name in targets]})
    write_json(out, {path: user_code.digest({path: text}) for path, text in sources.items()})


def _plotly(out: Path) -> None:
    """Write the one copy of Plotly that the pipeline's pages share."""
    from pvnn._core.resources import plotly_script

    outputs.refuse_stranger(out)
    write_text(out, plotly_script())


def _config_files() -> list[Path]:
    return [*Path("conf").rglob("*.yaml"), *Path().glob("params.yaml")]


def _configure(params: Path, out: Path) -> None:
    from pvnn._cli.configuring import configure

    configure(params, out)


def _simulate(
    config: Path, input: Path, table: Path, out: Path, script: Path | None = None
) -> None:
    from pvnn._api.folders import simulation_into
    from pvnn._simulation import input_table, simulate

    settings = _settings(config)
    del settings["pvnn"]
    simulation = simulate(settings, input_table(settings["simulation"], [input]))
    simulation_into(out, config.stem, simulation, table, _link(script, out))


def _validate(config: Path, table: Path, out: Path) -> None:
    from pvnn._core.results import Stopped
    from pvnn._core.table import load_table
    from pvnn._quality import Settings, validate_aloud

    with tempfile.TemporaryDirectory() as scratch:
        found = Path(scratch)
        try:
            quality = Settings.of(_settings(config)["quality"])
            validate_aloud(load_table(table), quality, found / "docs").save(found)
        except Stopped as stop:  # the Data Docs show why, and the earlier flags stay
            stop.path = out / "docs" / outputs.AT_FAULT
            with outputs.replacing(out, outputs.CHECKS, keep_earlier=True) as draft:
                shutil.copytree(found, draft.staging, dirs_exist_ok=True)
            raise
        with outputs.replacing(out, outputs.CHECKS) as draft:
            shutil.copytree(found, draft.staging, dirs_exist_ok=True)


def _train(
    config: Path, table: Path, quality: Path, results: Path, history: Path | None = None
) -> None:
    """With `history`, the pipeline keeps the study's history and earlier champions too."""
    from pvnn._api.refitting import is_by_rule, refit_by_rule
    from pvnn._api.registry import follow_champion
    from pvnn._api.studies import study_into
    from pvnn._core.history import start_history
    from pvnn._core.table import load_table
    from pvnn._quality import Screening
    from pvnn._study.ranking import show_ranking

    settings, rows, checks = _settings(config), load_table(table), Screening.load(quality)
    routine = settings.pop("routine", None)
    if is_by_rule(results, rows, routine):
        refit_by_rule(results, rows, checks, settings, routine)
    else:
        with outputs.replacing(results, outputs.STUDY) as draft:
            study_into(draft, results, rows, settings, checks)
        show_ranking(results)
        follow_champion(results)
    if history:
        start_history(history.parent)


def _predict(input: Path, results: Path, out: Path) -> None:
    """The pipeline has run the workspace's own modules already, so it trusts them."""
    from pvnn._api.folders import forecast_into
    from pvnn._operation.outlook import outlook

    found = outlook(results, input, trust_code=True)
    with outputs.replacing(out, outputs.FORECAST) as draft:
        forecast_into(draft.staging, found)
    _say_answer({"notes": found.notes, "answer": found.answer})


def _report(table: Path, quality: Path, results: Path, script: Path | None = None) -> None:
    from pvnn._core.table import load_table
    from pvnn._quality import Screening
    from pvnn._report import write_study

    docs = link_to(quality / "docs" / "index.html", results)
    write_study(results, load_table(table), Screening.load(quality), docs, _link(script, results))


def _dispatch(config: Path, table: Path, out: Path, script: Path | None = None) -> None:
    from pvnn._api.folders import dispatch_into
    from pvnn._readers import table_of

    settings, rows = _settings(config), table_of(table)
    with outputs.replacing(out, outputs.REPLAY) as draft:
        _, metrics = dispatch_into(
            draft.staging,
            rows,
            settings["config"],
            settings["from"],
            script=_link(script, out),
            trust_code=True,
        )
    _say_answer(metrics)


def _monitor(
    config: Path, input: Path, results: Path, out: Path, script: Path | None = None
) -> None:
    """The pipeline has run the workspace's own modules already, so it trusts them."""
    from pvnn._api.folders import monitor_into
    from pvnn._api.watching import watch

    settings = _settings(config)["config"]
    found = watch(results, input, None, settings, None, trust_code=True)
    _say_answer(monitor_into(out, found, settings, repeatable=True, script=_link(script, out)))


def _index(
    params: Path, quality: Path, results: Path, out: Path, script: Path | None = None
) -> None:
    from pvnn._core.params import read_params
    from pvnn._report import write_index

    if failures.RUNNER not in os.environ:  # all stages before this one have now succeeded
        failures.forget()
    write_index(out, read_params(params), quality, results, _link(script, out.parent))
    console.say(f"Open {out}")


def _link(script: Path | None, folder: Path) -> str | None:
    return None if script is None else link_to(script, folder)


def _say_answer(metrics: dict[str, Any]) -> None:
    console.say_notes(metrics["notes"])
    console.say(metrics["answer"])


def _settings(path: Path) -> dict[str, Any]:
    settings = json.loads(path.read_bytes())
    if "error" in settings:
        raise PvnnError(settings["error"])
    return settings
