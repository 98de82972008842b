"""The interface of scikit-sparse 0.5. It reads the upper triangle, unless `lower` is set."""

from collections.abc import Callable

import scipy.sparse as sp

from .._arrays import Indices, Sparse
from .._solver import Factor
from ._core import MODES, Core, Vectors, chosen, gram, gram_pattern, real
from ._errors import CholmodInvalidError

#: For each `sym_kind`, the pattern and the matrix that are factored.
KINDS: dict[str, tuple[Callable[[Sparse], Sparse], Callable[[Sparse], Sparse]]] = {
    "sym": (real, real),
    "row": (gram_pattern, gram),
    "col": (lambda A: gram_pattern(real(A).T), lambda A: gram(real(A).T)),
}
#: D is the identity.
SYSTEMS = {
    "LDLt": Factor.solve,
    "L": Factor.solve_l,
    "LD": Factor.solve_l,
    "Lt": Factor.solve_lt,
    "DLt": Factor.solve_lt,
    "D": lambda _, b: 1.0 * b,
}


class CholeskyFactor(Core):
    """`A[p][:, p] = L @ L.T` for `p = perm`. It has no numbers until `factorize`.

    Attributes:
        N: The order of the matrix.
    """

    is_ll = True

    def __init__(
        self,
        A: Sparse,
        *,
        lower: bool = False,
        order: str | None = "default",
        sym_kind: str | None = None,
        supernodal_mode: str | None = None,
    ) -> None:
        chosen("supernodal_mode", supernodal_mode or "auto", MODES)
        self.is_lower, self.order, self.sym_kind = lower, order or "natural", sym_kind or "sym"
        pattern = chosen("sym_kind", self.sym_kind, KINDS)[0](A)
        ordering = "natural" if self.order == "postordered" else self.order
        super().__init__(pattern, "use-lower" if lower else "use-upper", ordering)
        self.N = len(self._order)

    def factorize(self, A: Sparse, ldl: bool | None = None, beta: float = 0.0) -> "CholeskyFactor":
        """Factor `A + beta * I`, and return this factor."""
        if ldl:
            raise CholmodInvalidError("tilechol keeps no LDL form; get_factor can give one")
        self._refactor(KINDS[self.sym_kind][1](A), beta)
        return self

    def solve(self, b: Vectors, system: str = "A") -> Vectors:
        """The x of `A @ x = b`. The systems "L", "Lt" and "LDLt" do not permute."""
        if system == "A":
            return self._solve(b)
        return self._permuted(chosen('a system other than "A"', system, SYSTEMS), b)

    def update(self, C: Sparse) -> "CholeskyFactor":
        """Add `C @ C.T` to the matrix, and return this factor."""
        self._update(C, False)
        return self

    def downdate(self, C: Sparse) -> "CholeskyFactor":
        """Subtract `C @ C.T` from the matrix, and return this factor."""
        self._update(C, True)
        return self

    def inv(self) -> Sparse:
        """The whole inverse."""
        return self._solve(sp.csc_array(sp.identity(self.N)))

    def get_perm(self) -> Indices:
        """The order of elimination."""
        return self._order.copy()

    def get_factor(self, kind: str | None = None, lower: bool | None = None) -> Sparse:
        """L or its transpose. With the kind "LDL", that with a unit diagonal, and D."""
        is_unit = chosen("kind", kind or "LL", {"LL": False, "LDL": True})
        L = self._ready().lower()
        diagonal = L.diagonal()
        if is_unit:
            L = L @ sp.dia_array((1 / diagonal, 0), shape=L.shape)
        part = sp.csc_array(L if (self.is_lower if lower is None else lower) else L.T)
        return (part, sp.dia_array((diagonal**2, 0), shape=L.shape)) if is_unit else part

    perm = property(get_perm)

    @property
    def L(self) -> Sparse:
        """The lower triangular factor."""
        return self.get_factor(lower=True)

    @property
    def R(self) -> Sparse:
        """Its transpose."""
        return self.get_factor(lower=False)

    @property
    def nnz(self) -> int:
        """The entries of L."""
        return self._analysis.nnz_l

    @property
    def is_numeric(self) -> bool:
        """Whether it holds a matrix."""
        return self._failure is None


def cho_factor(
    A: Sparse,
    beta: float = 0.0,
    *,
    lower: bool = False,
    order: str | None = "default",
    sym_kind: str | None = None,
    supernodal_mode: str | None = None,
) -> CholeskyFactor:
    """The factor of `A + beta * I`."""
    return CholeskyFactor(
        A, lower=lower, order=order, sym_kind=sym_kind, supernodal_mode=supernodal_mode
    ).factorize(A, beta=beta)


def cho_solve(
    A: Sparse, b: Vectors, *, lower: bool = False, order: str | None = "default"
) -> Vectors:
    """The x of `A @ x = b`."""
    return cho_factor(A, lower=lower, order=order).solve(b)
