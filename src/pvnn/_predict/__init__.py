"""A trained model as users keep it: with its task, its intervals and the ranges that it knows."""

from pvnn._predict.intervals import Intervals
from pvnn._predict.predictor import Predictor
from pvnn._predict.storage import load, save

__all__ = ["Intervals", "Predictor", "load", "save"]
