"""Training networks under Lightning."""

from pvnn._training.trainer import LightningTrainer

__all__ = ["LightningTrainer"]
