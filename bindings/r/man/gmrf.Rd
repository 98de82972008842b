\name{gmrf}
\alias{gmrf}
\alias{log_density}
\title{A Gaussian Field with a Mean and Constraints}
\description{
The Gaussian distribution whose precision is the factored matrix, given that
\code{constraints \%*\% x} equals \code{targets}. Each constraint costs a solve.
}
\usage{
gmrf(factor, mean = 0, constraints = NULL, targets = 0)
log_density(field, x)
}
\arguments{
  \item{factor}{A result of \code{\link{cholesky}}.}
  \item{mean}{The mean before the constraints: a vector, or one number for all.}
  \item{constraints}{A matrix with a constraint in each row, or a vector for one.}
  \item{targets}{A number for each constraint, or one for all.}
  \item{field}{A result of \code{gmrf}.}
  \item{x}{A point, or a matrix with one in each column. It must meet the constraints.}
}
\value{
\code{gmrf} gives an object of class \code{tilechol_gmrf}, for \code{mean}, \code{\link{variances}} and
\code{\link[=simulate.tilechol_factor]{simulate}}. \code{log_density} gives a number for each point:
under constraints, that of the density on their plane.
}
\examples{
field <- gmrf(cholesky(toeplitz(c(3, -1, 0, 0))), mean = 1:4, constraints = rep(1, 4))
mean(field)
x <- simulate(field, 2)
colSums(x)
log_density(field, x)
}
