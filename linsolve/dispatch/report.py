"""What was solved, by which backend and why."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SystemReport:
    """One linear system, or one batch of small independent ones.

    Attributes
    ----------
    kind
        ``"absorbing"`` or ``"stationary"``.
    size
        Unknowns, over the whole batch.
    backend, reason
        The backend whose answer stands, and why it ran.
    iterations
        Operator products or multigrid cycles; a direct backend counts one a solve.
    seconds
        Wall time, with set-up, certificates and abandoned attempts.
    count
        Independent systems in the batch.
    abandoned
        ``"backend: why"`` for each backend that was tried first.
    ranks
        The MPI ranks that shared it.
    """

    kind: str
    size: int
    backend: str
    reason: str
    iterations: int
    seconds: float
    count: int = 1
    abandoned: tuple[str, ...] = ()
    ranks: int = 1
