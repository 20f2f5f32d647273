"""A 24-trial sweep of paper 3's hidden units on system 50, on one worker and on two."""

import os
import subprocess
import tempfile
import time

SWEEP = (
    "pvnn train -m dataset=system50_power task=estimate model=rooftop_four model.hidden=range(2,26)"
)

if __name__ == "__main__":
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    seconds = []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as scratch:
            began = time.perf_counter()
            command = [*SWEEP.split(), f"hydra.launcher.n_jobs={workers}"]
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=True)
            seconds.append(time.perf_counter() - began)
        assert "24 of 24 trials finished" in done.stdout, done.stdout
        print(f"{workers} worker(s): {seconds[-1]:.0f} s")
    print(f"speedup: {seconds[0] / seconds[1]:.2f}")
