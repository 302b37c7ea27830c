"""Warn of doubtful input at the caller's own line."""

import inspect
import warnings


def warn(message: str) -> None:
    """Issue a `UserWarning` that points at the first frame outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("sinkeq.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
