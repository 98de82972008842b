\name{intrinsic}
\alias{intrinsic}
\title{An Intrinsic Gaussian Field}
\description{
A field whose precision matrix is singular, such as a random walk or Besag's model. Its covariance is
the pseudo-inverse, which is computed with no shift.
}
\usage{
intrinsic(x, null_space = NULL, triangle = "both", ordering = "auto",
          threads = NULL, plan_for = NULL, memory_limit = NULL)
}
\arguments{
  \item{x}{A positive semidefinite matrix, in any form that \code{\link{cholesky}} takes.}
  \item{null_space}{A vector or a matrix whose columns are a basis of the null space. The default is a
    constant on each connected component. A wrong or incomplete one is an error.}
  \item{triangle, ordering, threads, plan_for, memory_limit}{As for \code{\link{cholesky}}.}
}
\value{
An object of class \code{tilechol_intrinsic}. \code{determinant} gives the product of the positive
eigenvalues. \code{solve}, \code{\link{variances}} and
\code{\link[=simulate.tilechol_factor]{simulate}} use the pseudo-inverse.
}
\examples{
days <- 365
rw2 <- Matrix::crossprod(Matrix::diff(Matrix::Diagonal(days), differences = 2))
field <- intrinsic(rw2, null_space = cbind(1, seq_len(days)))
exp(mean(log(variances(field)))) # the factor that scales the model
}
