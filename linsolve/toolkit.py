"""What a backend may build on, besides the names in `sinkeq.linsolve`. Ours import nothing else."""

from sinkeq.linsolve.certify.arithmetic import bitcast, two_to
from sinkeq.linsolve.certify.wide import Wide, narrowed, row_totals, times, widened
from sinkeq.linsolve.dispatch.stepwise import Steps, Stepwise
from sinkeq.linsolve.mpi.sweeps import Interface
from sinkeq.linsolve.mpi.vectors import load_petsc, placed, vector
from sinkeq.linsolve.runtime.aligned import aligned
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask, int64
from sinkeq.linsolve.runtime.compiled import fast_kernel, inner_kernel, instruction, kernel
from sinkeq.linsolve.runtime.errors import suggest
from sinkeq.linsolve.runtime.loops import short
from sinkeq.linsolve.runtime.memory import available_bytes, require_memory
from sinkeq.linsolve.runtime.native import c_output_discarded, reserve_blas_buffer
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.runtime.threads import blas_threads, in_parallel, streamed, thread_count
from sinkeq.linsolve.systems.character import NARROW, ONE_WAY, SLOW
from sinkeq.linsolve.systems.core import core_of, has_core
from sinkeq.linsolve.systems.edges import Edges, listed_edges
from sinkeq.linsolve.systems.grid import Grid, busy_part, grid_of, has_even_rows
from sinkeq.linsolve.systems.hubs import find_hubs
from sinkeq.linsolve.systems.products import multiply
from sinkeq.linsolve.systems.structure import (
    banded_order,
    downstream_order,
    front_width,
    step_shares,
    undirected,
)
from sinkeq.linsolve.systems.turns import Turns, turns_of

__all__ = [
    "NARROW",
    "ONE_WAY",
    "SLOW",
    "Edges",
    "Floats",
    "Grid",
    "Interface",
    "Ints",
    "Mask",
    "Steps",
    "Stepwise",
    "Turns",
    "Wide",
    "aligned",
    "announce",
    "available_bytes",
    "banded_order",
    "bitcast",
    "blas_threads",
    "busy_part",
    "c_output_discarded",
    "core_of",
    "downstream_order",
    "fast_kernel",
    "find_hubs",
    "front_width",
    "grid_of",
    "has_core",
    "has_even_rows",
    "in_parallel",
    "inner_kernel",
    "instruction",
    "int64",
    "kernel",
    "listed_edges",
    "load_petsc",
    "multiply",
    "narrowed",
    "placed",
    "require_memory",
    "reserve_blas_buffer",
    "row_totals",
    "short",
    "step_shares",
    "streamed",
    "suggest",
    "thread_count",
    "times",
    "turns_of",
    "two_to",
    "undirected",
    "vector",
    "widened",
]
