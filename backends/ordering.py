"""Orders of elimination that keep the factors sparse, for the direct backends."""

from typing import Any

import numpy as np
import scipy.sparse

from sinkeq.linsolve.toolkit import Ints, banded_order, undirected

# METIS spends longer than it saves below this many nodes.
_WORTH_DISSECTING = 1000
# In a band this narrow there is too little to fill in for any order to pay.
_THIN = 12


def fill_reducing_order(matrix: Any, *, dissect: bool = False) -> Ints:
    """The nodes of a CSR `matrix` in a band or by minimum degree, the densely linked ones last.

    If asked to `dissect`, it is METIS's nested dissection, which is far better on a lattice.
    """
    pattern, sparse = undirected(matrix)
    nodes = np.flatnonzero(sparse)
    if nodes.size:
        order, width = banded_order(pattern)
        if width > _THIN:
            large = dissect and nodes.size >= _WORTH_DISSECTING
            order = (_nested_dissection if large else _minimum_degree)(pattern)
        nodes = nodes[order]
    return np.concatenate((nodes, np.flatnonzero(~sparse)))


def _minimum_degree(pattern: Any) -> Ints:
    from scipy.sparse.linalg import spilu

    # SciPy offers SuperLU's ordering only with a factorisation; this one drops everything.
    dominant = pattern.astype(np.float64) + 1e12 * scipy.sparse.eye_array(pattern.shape[0])
    factors = spilu(
        dominant.tocsc(),
        drop_tol=0.5,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return np.argsort(factors.perm_c)


def _nested_dissection(pattern: Any) -> Ints:
    import pymetis

    # METIS takes no self-loops.
    graph = pattern > scipy.sparse.eye_array(pattern.shape[0], dtype=bool, format="csr")
    if not graph.nnz:
        return np.arange(pattern.shape[0])
    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    order, _ = pymetis.nested_dissection(adjacency, options=pymetis.Options(niter=2))
    return np.asarray(order, np.int64)
