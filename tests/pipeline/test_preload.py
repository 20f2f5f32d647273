"""Stages that run as workers of one process, under a shell that stands in for DVC."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from running import shell, started, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux preloads")

STAGE = """
import os, sys, time
from pvnn._cli import preload
preload._NEEDS["read"] = ("colorsys",)
vars(os).pop("pidfd_open", None)  # as in conda's Python
exec(os.environ.get("SABOTAGE", ""))
def run(arguments):
    pids = os.getppid(), os.getpid()
    print(arguments[1], os.environ["DVC_STAGE"], "colorsys" in sys.modules, *pids)
    if arguments[1] == "crash":
        os.kill(os.getpid(), 9)
    try:
        if arguments[1] == "wait":
            open("pids", "w").write(f"{os.getpid()} {os.getppid()} {stage}")
            time.sleep(600)
    except KeyboardInterrupt:
        return 130
    return {"good": 0, "bad": 2}[arguments[1]]
import signal
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, signal.default_int_handler)
stage = os.getpid()
print("status", preload.delegate(["read", sys.argv[1]], run))
"""


@pytest.fixture(autouse=True)
def stage(workspace, monkeypatch):
    Path("stage.py").write_text(STAGE)
    Path("scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(workspace / "scratch"))


def ended(pid):
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def test_stages_share_one_process_that_outlives_their_failures_and_ends_with_dvc(workspace):
    cases = ["good", "bad", "crash", "typo", "good"]
    script = "".join(f"DVC_STAGE=s{n} python stage.py {case}\n" for n, case in enumerate(cases))
    printed = shell(f"{script}true", workspace, PYTHONUNBUFFERED="1")
    lines = [line.split() for line in printed.splitlines() if not line.startswith(" ")]
    assert [line[1] for line in lines if line[0] == "status"] == ["0", "2", "137", "1", "0"]
    ran = [line for line in lines if line[0] in cases]
    assert [line[:3] for line in ran] == [[c, f"s{n}", "True"] for n, c in enumerate(cases)]
    (server,) = {int(line[3]) for line in ran}
    assert "was killed" in printed and "KeyError" in printed
    wait_for(lambda: ended(server), 10)
    assert not any(Path("scratch").iterdir())


@pytest.mark.parametrize(("short", "workers"), [(5, [0, 0, 0, 1, 1, 2]), (0, [0, 1, 2, 3, 4, 5])])
def test_under_pvnn_run_a_worker_goes_on_until_a_stage_fails_or_is_long(short, workers, workspace):
    cases = ["good", "good", "bad", "good", "crash", "good"]
    script = "".join(f"DVC_STAGE=s{n} python stage.py {case}\n" for n, case in enumerate(cases))
    setting = {"PVNN_RUN": "1", "SABOTAGE": f"preload._SHORT_SECONDS = {short}"}
    printed = shell(f"{script}true", workspace, PYTHONUNBUFFERED="1", **setting)
    lines = [line.split() for line in printed.splitlines()]
    assert [line[1] for line in lines if line[0] == "status"] == ["0", "0", "2", "0", "137", "0"]
    ran = [line for line in lines if line[0] in cases]
    assert [line[1] for line in ran] == [f"s{n}" for n in range(len(cases))]
    pids = [int(line[4]) for line in ran]
    assert [list(dict.fromkeys(pids)).index(pid) for pid in pids] == workers
    wait_for(lambda: ended(pids[-1]) and ended(int(ran[0][3])), 10)


@pytest.mark.parametrize(
    "command", ["python stage.py good | cat", "PVNN_PRELOAD=0 python stage.py x"]
)
def test_a_piped_stage_runs_by_itself_as_does_any_on_request(command, workspace):
    assert shell(f"DVC_STAGE=s {command}; true", workspace) == "status None\n"


@pytest.mark.parametrize(
    "sabotage", ["del os.mkfifo", "del os.fork", "preload._NEEDS['read'] = ('no_such_module',)"]
)
def test_any_failure_of_the_preloader_leaves_the_stage_to_its_own_process(sabotage, workspace):
    script = "DVC_STAGE=s python stage.py good; " * 2
    assert shell(f"{script} true", workspace, SABOTAGE=sabotage) == "status None\n" * 2


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_a_stage_stops_its_worker(stop):
    script = "DVC_STAGE=s python stage.py wait; true"
    with started("bash", "-c", script, stdout=subprocess.PIPE, text=True) as dvc:
        wait_for(lambda: Path("pids").exists() and Path("pids").read_text())
        worker, server, stage = map(int, Path("pids").read_text().split())
        # Ctrl-C goes to the whole group.
        os.killpg(dvc.pid, stop) if stop == signal.SIGINT else os.kill(stage, stop)
        printed = dvc.communicate(timeout=30)[0]
        wait_for(lambda: ended(worker) and ended(server), 10)
    assert ("status 130" in printed) == (stop != signal.SIGKILL)
