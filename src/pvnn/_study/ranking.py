"""A finished study's models in order, as a table."""

from pathlib import Path

import pandas as pd

from pvnn._core import console, results


def ranking(folder: Path) -> pd.DataFrame:
    """The selected model, then the others by their validation RMSE."""
    metrics = results.read_metrics(folder)
    scores = metrics["models"]
    rows = {
        name: {"validation_rmse": s["validation"]["rmse"], **s["test"]}
        for name, s in scores.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    if metrics.get("unscored"):
        return table.astype(float)
    others = table.drop(metrics["selected"]).sort_values("validation_rmse", kind="stable")
    return table.loc[[metrics["selected"], *others.index]]


def show_ranking(folder: Path) -> None:
    study, table = results.read_study(folder), ranking(folder)
    console.say_notes(study["notes"])
    for caution in study.get("cautions", ()):
        console.warn(caution)
    console.say_notes((study.get("final") or {}).get("notes", ()))
    if results.read_metrics(folder).get("unscored"):
        name = table.index[0]
        console.say_notes(study["models"][name]["notes"])
        console.table(
            f"{study['target']}: {name} is stored", ["model", "RMSE"], [[name, "unscored"]]
        )
        return
    columns = {"validation_rmse": "validation RMSE", "rmse": "test RMSE", "mae": "MAE", "r": "R"}
    columns |= {"skill": "skill", "coverage": "coverage"}
    kind = "random" if study["config"]["split"]["random"] else "chronological"
    title = f"{study['target']} ({study['table']['origin']} data, {kind} split): "
    title += f"{table.index[0]} is selected"
    if table.index[0] in study["config"]["task"]["references"]:
        title += "; it is a reference"
    console.table(title, ["model", *columns.values()], list(table[list(columns)].itertuples()))
