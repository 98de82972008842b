\name{solve.tilechol_factor}
\alias{solve.tilechol_factor}
\alias{determinant.tilechol_factor}
\alias{lower_factor}
\alias{permutation}
\title{Solves, Determinants and L}
\description{
With \code{p <- permutation(factor)} and \code{L <- lower_factor(factor)}, \code{Q[p, p]} is
\code{tcrossprod(L)}. Vectors are always in Q's own numbering.
}
\usage{
\method{solve}{tilechol_factor}(a, b = diag(nrow(a)), system = "A", ...)
\method{determinant}{tilechol_factor}(x, logarithm = TRUE, sqrt = FALSE, ...)
lower_factor(factor)
permutation(factor)
}
\arguments{
  \item{a, x, factor}{A result of \code{\link{cholesky}}.}
  \item{b}{A vector, or a matrix with a right-hand side in each column.}
  \item{system}{\code{"A"} solves with Q. \code{"L"} and \code{"Lt"} are the first and the second
    half of that solve. Unlike those of \pkg{Matrix}, they apply the permutation and undo it.}
  \item{logarithm}{Whether to give the logarithm.}
  \item{sqrt}{Whether to give the determinant of L in place of Q's. The factors of \pkg{Matrix} and
    \pkg{spam} give that of L.}
  \item{...}{Must be empty.}
}
\value{
\code{solve} gives a base vector or matrix in the shape of \code{b}, and \code{determinant} a list as
\code{base::\link[base]{determinant}} does. L is a \code{dtCMatrix}, and the permutation an integer
vector.
}
\examples{
f <- cholesky(toeplitz(c(3, -1, 0, 0)))
solve(f, 1:4)
determinant(f)$modulus
lower_factor(f)
}
