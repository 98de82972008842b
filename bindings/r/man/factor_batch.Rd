\name{factor_batch}
\alias{factor_batch}
\title{Factor Many Matrices Side by Side}
\description{
Splits a factor's threads into teams, which factor matrices of its pattern. The factors are not kept,
so their memory grows with the teams and not with the matrices.
}
\usage{
factor_batch(factor, matrices, b = NULL, variances = FALSE, check = TRUE)
}
\arguments{
  \item{factor}{A result of \code{\link{cholesky}}, which gives the analysis and the options.}
  \item{matrices}{A list of matrices, each as \code{\link[=update.tilechol_factor]{update}} takes it.}
  \item{b}{Right-hand sides: a vector or matrix for all, or a list with one for each matrix.}
  \item{variances}{Whether to compute the diagonal of each inverse.}
  \item{check}{As for \code{\link{cholesky}}.}
}
\value{
A list with an item for each matrix: a list of \code{log_det} and, if asked for, \code{solution} and
\code{variances}. The item of a matrix that fails is its error, as a condition.
}
\examples{
Q <- toeplitz(c(3, -1, 0, 0))
str(factor_batch(cholesky(Q), list(Q, 2 * Q, -Q), b = 1:4))
}
