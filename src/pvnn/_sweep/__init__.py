"""`pvnn train`: one tracked run, or a sweep through Hydra's launchers and sweepers."""

from pvnn._sweep.launch import train

__all__ = ["train"]
