"""A study: every model on the same rows, chosen on validation, refitted, scored and recorded."""

from pvnn._study.run import run_study, run_trial

__all__ = ["run_study", "run_trial"]
