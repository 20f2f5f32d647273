"""A forecast that follows its plant: corrected from the measurements that are a lead old."""

from pvnn.models._predictor.following.follow import follow

__all__ = ["follow"]
