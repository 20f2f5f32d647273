"""The shade that a study's model has learned, as plain values for its report."""

from typing import Any

import numpy as np

from pvnn.models import Combination, Hybrid, Physical
from pvnn.models._base import Model
from pvnn.physics._shade import AZIMUTHS, ELEVATIONS


def shade_map(model: Model) -> dict[str, Any] | None:
    """The percent of direct light lost, by elevation and azimuth; NaN where no sun was seen."""
    for member in model.members.values() if isinstance(model, Combination) else [model]:
        physical = member.physical if isinstance(member, Hybrid) else member
        if isinstance(physical, Physical) and (shade := physical.shade):
            loss = np.where(shade.seen, np.rint(100 * shade.loss), np.nan)
            return {"azimuth": AZIMUTHS, "elevation": ELEVATIONS, "loss": loss.T}
    return None
