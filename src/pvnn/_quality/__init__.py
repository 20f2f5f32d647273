"""Data quality: flag bad values with their reason, and say what is wrong with a dataset."""

from pvnn._quality.limits import within_limits
from pvnn._quality.run import say_findings, screen, screen_briefly, validate, validate_aloud
from pvnn._quality.screening import HELD_BACK, INVALID, REASONS, Finding, Screening
from pvnn._quality.settings import Settings

__all__ = [
    "HELD_BACK",
    "INVALID",
    "REASONS",
    "Finding",
    "Screening",
    "Settings",
    "say_findings",
    "screen",
    "screen_briefly",
    "validate",
    "validate_aloud",
    "within_limits",
]
