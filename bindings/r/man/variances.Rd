\name{variances}
\alias{variances}
\alias{selected_inverse}
\alias{simulate.tilechol_factor}
\title{Variances, Covariances and Samples}
\description{
These take the factored matrix Q as the precision of a Gaussian field. The first call of
\code{variances} or \code{selected_inverse} doubles the factor's memory, and later ones use its work.
}
\usage{
variances(object)
selected_inverse(factor)
\method{simulate}{tilechol_factor}(object, nsim = 1, seed = NULL, ...)
}
\arguments{
  \item{object}{A result of \code{\link{cholesky}}, \code{\link{gmrf}} or \code{\link{intrinsic}}.}
  \item{factor}{A result of \code{\link{cholesky}}.}
  \item{nsim}{The number of samples.}
  \item{seed}{If given, it goes to \code{\link{set.seed}}, and the generator's state is restored
    afterwards. The normals are those of \code{\link{rnorm}} either way.}
  \item{...}{Must be empty.}
}
\value{
\code{variances} gives the marginal variances, which for a factor are the diagonal of Q's inverse.
\code{selected_inverse} gives the inverse on Q's pattern as a sparse matrix: store a zero in Q wherever
you need another entry. \code{simulate} gives a matrix with a sample in each column. A seed's samples
depend on the ordering.
}
\examples{
f <- cholesky(toeplitz(c(3, -1, 0, 0)))
variances(f)
selected_inverse(f)
simulate(f, 2, seed = 1)
}
