"""Files and the public interface speak minutes; all arithmetic is done in whole seconds."""

MAX_MINUTES = 10_000_000
"""The largest time or duration, about 19 years. In seconds it fits 32 bits."""


def seconds(minutes: float) -> int:
    """Round minutes to the nearest second."""
    return round(minutes * 60)


def format_minutes(minutes: float) -> str:
    """Write minutes with the few decimals that read back as the same second."""
    return f"{seconds(minutes) / 60:.3f}".rstrip("0").rstrip(".")
