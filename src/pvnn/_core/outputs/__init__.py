"""The one way in which pvnn writes into a folder: it replaces what it wrote, and nothing else."""

from pvnn._core.outputs.kinds import (
    AT_FAULT,
    BACKTEST,
    BACKTESTS,
    CHECKS,
    DIAGNOSIS,
    FORECAST,
    REPLAY,
    SETTINGS,
    SIMULATION,
    SIZING,
    STUDY,
    WATCH,
)
from pvnn._core.outputs.ownership import refuse_stranger
from pvnn._core.outputs.swap import replacing, settle

__all__ = [
    "AT_FAULT",
    "BACKTEST",
    "BACKTESTS",
    "CHECKS",
    "DIAGNOSIS",
    "FORECAST",
    "REPLAY",
    "SETTINGS",
    "SIMULATION",
    "SIZING",
    "STUDY",
    "WATCH",
    "refuse_stranger",
    "replacing",
    "settle",
]
