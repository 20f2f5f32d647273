import os
from pathlib import Path

import made_up
import pytest
from running import runs, shell, tool

pytestmark = pytest.mark.slow


def test_a_sweep_on_slurm_leaves_every_run_on_the_server(workspace):
    for name in ("slurmctld", "slurmd", "sbatch", "ip", "unshare"):
        tool(name)
    if os.geteuid() and not os.environ.get("PVNN_REQUIRE_TOOLS"):
        pytest.skip("Slurm's daemons need root")
    made_up.write_dataset(made_up.plant(["poa_global", "temp_air", "ac_power"], days=40), workspace)
    script = Path(__file__).with_name("slurm.sh")
    isolated = f'unshare --net --pid --fork --kill-child --mount-proc bash "{script}"'
    sweep = "dataset=plant.yaml task=estimate model=rooftop_four 'model.hidden=range(2,8)'"
    replay = "--from 2021-03-31 --every 5d,10d --models physical task.references=[physical]"
    (workspace / "jobs.sh").write_text(
        f"pvnn train -m hydra/launcher=slurm {sweep} split.folds=1 optimizer.epochs=5\n"
        f"pvnn backtest estimate plant.yaml --out out -m hydra/launcher=slurm {replay}\n"
    )
    printed = shell(f"{isolated} bash -e jobs.sh", workspace)
    replays = runs(workspace, "plant backtest", "server.db")
    assert sorted(run.data.params.get("every", "") for run in replays) == ["", "10d", "5d"]
    assert "6 of 6 trials finished" in printed
    found = runs(workspace, "train", "server.db")
    children = [run for run in found if "mlflow.parentRunId" in run.data.tags]
    assert len(found) == 7 and {run.info.status for run in found} == {"FINISHED"}
    assert {int(run.data.params["model.hidden"]) for run in children} == set(range(2, 8))
    assert len(list(workspace.glob("sweeps/*/.submitit/*/*_log.out"))) == 6
    assert len(list(workspace.glob("mlartifacts/**/MLmodel"))) == 6
