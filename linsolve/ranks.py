"""The MPI ranks, if any, that stand ready to share a solve."""


def count() -> int:
    """The ranks that can share a solve, this one included."""
    return 1
