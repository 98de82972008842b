"""The two functions that users start from."""

from numpy.typing import ArrayLike

from ._arrays import Sparse
from ._options import Options, Precision, ordering_of
from ._pattern import Pattern, Triangle, stored, values_of
from ._solver import Analysis, Factor


def _analysis_of(Q: Sparse, matrix: Sparse, triangle: Triangle, options: Options) -> Analysis:
    """The analysis of Q, whose stored form is `matrix`."""
    has_extra_zeros = getattr(Q, "format", None) == "dia" and not matrix.data.all()
    nonzeros = matrix.data.nonzero()[0] if has_extra_zeros else None
    return Analysis(Pattern.of(matrix, triangle, nonzeros), options, matrix)


def analyze(
    Q: Sparse,
    *,
    triangle: Triangle = "both",
    ordering: str | ArrayLike = "auto",
    threads: int | None = None,
    shift: float = 0.0,
    precision: Precision = "f64",
    device: str = "cpu",
    memory_limit: int | None = None,
    plan_for: int | None = None,
    reuse: int | None = None,
) -> Analysis:
    """Order the pattern of a symmetric matrix and plan its factorization.

    Args:
        Q: A SciPy sparse matrix or array. Only its pattern counts, stored zeros included.
        triangle: What Q holds: "both" triangles, or only the "lower" or the "upper" one, with
            at most zeros in the other. "use-lower" and "use-upper" read that triangle and ignore
            the other, whatever it holds.
        ordering: "auto", "natural", "rcm", "amd", "amf", "nd", "metis", "level-nd" or
            "adaptive-nd"; or a permutation, whose item k is the row to eliminate k-th.
        threads: By default, all that the process may use.
        shift: Factor `Q + shift * I` in place of Q.
        precision: The number type of the factor. Results are float64 either way.
        device: "cpu", "cuda" or "cuda:N".
        memory_limit: The most bytes that a factor may need.
        plan_for: Plan for this many workers, whatever `threads` is. Results and seeded samples
            then have the same bits on any number of threads, given one instruction set.
        reuse: How many factorizations will use the analysis, which then minimizes its own time
            plus theirs. Give 1 for a single solve and hundreds for a model fit. The default is 10.

    Raises:
        ValueError: The matrix or an option is malformed.
        RuntimeError: The device is missing.
    """
    options = Options(
        ordering_of(ordering), threads, shift, precision, device, memory_limit, plan_for, reuse
    )
    return _analysis_of(Q, stored(Q), triangle, options)


def cholesky(
    Q: Sparse,
    *,
    triangle: Triangle = "both",
    ordering: str | ArrayLike = "auto",
    threads: int | None = None,
    shift: float = 0.0,
    precision: Precision = "f64",
    device: str = "cpu",
    memory_limit: int | None = None,
    plan_for: int | None = None,
    reuse: int | None = None,
) -> Factor:
    """Factor a symmetric positive definite matrix: `analyze(Q, ...).factor(Q)`.

    Raises:
        NotPositiveDefiniteError: With the row whose pivot failed.
        ValueError: Q is not square, real, finite and symmetric, or an option is malformed.
        MemoryError: The factor does not fit.
        RuntimeError: The device is missing.

    Warns:
        NearlySingularWarning: Only rounding has let Q through.
    """
    matrix = stored(Q)
    options = Options(
        ordering_of(ordering), threads, shift, precision, device, memory_limit, plan_for, reuse
    )
    return _analysis_of(Q, matrix, triangle, options).factor(values_of(matrix))
