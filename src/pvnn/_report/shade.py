"""The picture of an array's shade."""

import numpy as np

from pvnn._core.results import StudyFacts
from pvnn._report.page import INK, Figure, figure, trace, values

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def shade_figures(study: StudyFacts) -> list[Figure]:
    """One, where the model has learned shade. It looks towards the equator."""
    if not (shade := study.get("shade")):
        return []
    left = 0 if study["table"]["site"]["latitude"] > 0 else -180
    azimuth = (np.array(shade["azimuth"]) - left) % 360 + left
    loss = np.array(shade["loss"], dtype=float)
    order = np.argsort(azimuth)
    heat = {
        "type": "heatmap",
        "z": values(loss[:, order]),
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, "#ffeeb0"], [1, INK]],
        "colorbar": {"ticksuffix": " %"},
        "hoverongaps": False,
    }
    ticks = list(range(left, left + 361, 45))
    labels = [f"{_COMPASS[tick % 360 // 45]} {tick % 360}°" for tick in ticks]
    return [
        figure(
            "Shade: the direct light lost, by the sun's position (white: no sun in the record)",
            [trace("lost", azimuth[order], shade["elevation"], **heat)],
            "the sun's azimuth",
            "elevation (°)",
            xaxis={"tickvals": ticks, "ticktext": labels},
        )
    ]
