"""A third-party backend: GMRES with an incomplete LU factorisation."""

from scipy.sparse.linalg import LinearOperator, gmres, spilu


class IncompleteLU:
    """GMRES, preconditioned by SciPy's incomplete LU."""

    name = "ilu"

    def __init__(self, drop=1e-4):  # Set by `drop` under [ilu], or SINKEQ_ILU_DROP.
        self.drop = drop

    def prepare(self, system):
        return Factors(system.matrix().tocsc(), self.drop)


class Factors:
    def __init__(self, matrix, drop):
        self.matrix, self.factors = matrix, spilu(matrix, drop_tol=drop)

    def solve(self, b, *, transpose, rtol, max_iterations):
        matrix, side = (self.matrix.T, "T") if transpose else (self.matrix, "N")
        inverse = LinearOperator(matrix.shape, lambda r: self.factors.solve(r, side))
        norms = []
        counting = {"callback": norms.append, "callback_type": "legacy"}
        x, _ = gmres(matrix, b, rtol=rtol, maxiter=max_iterations, M=inverse, **counting)
        return x, len(norms)  # sinkeq checks x itself, and asks again if it falls short.
