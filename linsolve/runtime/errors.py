"""The ways in which a request can fail."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input is malformed, or asks for something that cannot be done."""


class SolverError(RuntimeError):
    """A backend is missing, or no answer could be certified to the tolerance."""


class OutOfMemory(SolverError, MemoryError):
    """A solver needs more memory than there is."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest known one, and the choices."""
    choices = sorted(known)
    folded = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), folded, n=1, cutoff=0.5)
    guess = f"did you mean {folded[nearest[0]]!r}? " if nearest else ""
    return f"{guess}(known: {', '.join(choices)})"
