\name{cholesky}
\alias{cholesky}
\alias{update.tilechol_factor}
\title{Factor a Sparse Matrix}
\description{
\code{cholesky} orders and factors a symmetric positive definite matrix Q. \code{update} factors
another matrix with the same analysis and options, and leaves \code{object} as it is.
}
\usage{
cholesky(x, triangle = "both", ordering = "auto", shift = 0, threads = NULL,
         plan_for = NULL, reuse = NULL, memory_limit = NULL, check = TRUE)

\method{update}{tilechol_factor}(object, x, check = TRUE, ...)
}
\arguments{
  \item{x}{A real matrix of \pkg{Matrix}, \pkg{spam} or base R. Or triplets: a list or data frame of
    \code{i}, \code{j} and \code{values}, or a list of \code{indices} and \code{values}. Duplicates
    are summed, and stored zeros are part of the pattern. For \code{update}, its entries must lie
    within the first matrix's pattern.}
  \item{triangle}{With \code{"both"}, \code{x} must be symmetric to rounding or have a symmetric
    class. \code{"lower"} and \code{"upper"} read that triangle and ignore the other.}
  \item{ordering}{\code{"auto"}, \code{"natural"}, \code{"rcm"}, \code{"amd"}, \code{"metis"},
    \code{"level-nd"} or \code{"adaptive-nd"}; or the rows in the order of their elimination.}
  \item{shift}{A number that is added to the diagonal.}
  \item{threads}{How many to use. The default is all the cores that the process may use.}
  \item{plan_for}{The number of workers to plan for. The default follows \code{threads}. Fix it to
    get the same bits, and from a seed the same samples, on any number of threads.}
  \item{reuse}{About how many matrices will be factored with this analysis. More pay for a longer
    search for an ordering.}
  \item{memory_limit}{The most bytes that a factor may need.}
  \item{check}{Whether to warn if the matrix is singular to rounding. It costs about three solves.}
  \item{object}{A factor.}
  \item{...}{Must be empty.}
}
\value{A factor: an object of class \code{tilechol_factor}.}
\seealso{
\code{\link{solve.tilechol_factor}}, \code{\link{variances}}, \code{\link{factor_batch}}, and
\link{tilechol-package} for the errors.
}
\examples{
Q <- Matrix::bandSparse(100, k = 0:1, diagonals = list(rep(3, 100), rep(-1, 99)), symmetric = TRUE)
f <- cholesky(Q)
f
determinant(update(f, 2 * Q))
tryCatch(update(f, -Q), tilechol_not_positive_definite = function(error) error$row)
}
