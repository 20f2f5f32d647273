"""From a task's samples to the rows that shade is learned from, and to words for it."""

import numpy as np
import pandas as pd

from pvnn._core.table import IRRADIANCES
from pvnn._tasks import Samples
from pvnn.physics._fitting import robust_weights
from pvnn.physics._geometry import Sky
from pvnn.physics._shade import Shade, Shortfall
from pvnn.physics._sun import SunPath, sun_path

_DIRECTION = ("sun_east", "sun_north", "sun_up")
_LONGEST_ROW = pd.Timedelta(hours=3)
_FAR_ERROR = 6.0  # ordinary errors; those at a shadow's edge are large, and tell most
_GAIN_DAYS = 30  # each such period may have a level of its own, so that snow is no shade
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


def may_show(samples: Samples) -> bool:
    """Whether these are rows of an array's output that follow the sun across the sky."""
    task = samples.task
    by_sun = "k" in samples.features and set(_DIRECTION) <= set(task.general)
    return by_sun and task.target not in IRRADIANCES and _span(samples) <= _LONGEST_ROW


def sunlit(shade: Shade | None, samples: Samples) -> np.ndarray | None:
    """The share of each row's direct light that reaches the array; None without shade."""
    return shade.sunlit(_path(samples)) if shade and len(samples) else None


def shortfall(
    samples: Samples,
    terms: np.ndarray,
    unshaded: np.ndarray,
    fitted: np.ndarray,
    direct_share: np.ndarray,
    sky: Sky | None,
) -> Shortfall:
    """Shade must explain what other `terms`, another level or another plane under `sky` cannot.

    Nor is it shade where a sensor's noise passes for direct light, wherever the sun stands.
    """
    direct, k = unshaded * direct_share, np.nan_to_num(samples.feature("k"))
    noise = [direct, direct * direct_share, direct * k, direct * np.maximum(k - 1, 0)]
    periods = pd.get_dummies(samples.block // _GAIN_DAYS).to_numpy()
    rivals = [terms, periods * unshaded[:, None], *noise]
    if sky is not None:
        beam = np.asarray(sky["dni"]) * (direct_share > 0)
        rivals.append(beam[:, None] * samples.matrix(_DIRECTION))
    return Shortfall(
        _path(samples),
        samples.block,
        unshaded,
        samples.observed,
        direct,
        np.column_stack(rivals),
        robust_weights(fitted - samples.observed, _FAR_ERROR),
    )


def describe(samples: Samples, shaded: np.ndarray, unshaded: np.ndarray) -> str:
    lost = unshaded - shaded
    point = np.rint(samples.feature("azimuth") / 45).astype(int) % len(_COMPASS)
    worst = _COMPASS[np.bincount(point, lost).argmax()]
    return (
        f"Direct light is lost as if to shade: {lost.sum() / unshaded.sum():.1%} of the record's "
        f"energy, and most with the sun in the {worst}."
    )


def _span(samples: Samples) -> pd.Timedelta:
    return 2 * (samples.rows["middle"].iloc[0] - samples.rows["time"].iloc[0])


def _path(samples: Samples) -> SunPath:
    assert samples.task.site is not None
    return sun_path(samples.matrix(_DIRECTION), samples.task.site.latitude, _span(samples))
