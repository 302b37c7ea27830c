"""Solves spread over MPI ranks, on PETSc's distributed vectors.

Rank 0 runs the caller's code. When that meets a large system it deals each rank a *share*, a run of
consecutive nodes, and all ranks then solve and certify together.
"""
