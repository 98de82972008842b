\name{tilechol-package}
\alias{tilechol-package}
\alias{tilechol}
\title{Tiled Sparse Cholesky Factorization}
\description{
Log-determinants, solves, variances and samples from sparse symmetric positive definite matrices.
Start with \code{\link{cholesky}}, or with \code{\link{accelerate}} for a TMB or glmmTMB model.
}
\section{Conditions}{
Errors have the class \code{tilechol_error} and one of these. Their indices count from 1.
\describe{
  \item{\code{tilechol_not_positive_definite}}{A pivot failed. The field \code{row} is its row.}
  \item{\code{tilechol_invalid_input}}{A matrix, vector or option is malformed.}
  \item{\code{tilechol_out_of_memory}}{The need is over \code{memory_limit} or what the machine has left.}
  \item{\code{tilechol_unsupported_tmb}}{\code{accelerate} does not know the model's functions.}
  \item{\code{tilechol_failure}}{Anything else, such as a thread that cannot start.}
}
A singular matrix can factor, by rounding. That gives a warning of class
\code{tilechol_nearly_singular}.
}
\section{Sessions}{
An interrupt stops a long call between two of its tasks. An ordering that is under way can run to its
end first.

Objects can be saved with \code{\link{saveRDS}} or sent to a cluster's workers. They carry the matrix
and the ordering, not L, and are factored again on first use. Children of
\code{\link[parallel]{mclapply}} use their parent's factors as they are. Each process takes all the
cores by default, so give \code{threads} its share.

R does not count the factors' memory, so the package runs the garbage collector after each 512 MB
of new ones.
}
\examples{
## Rainfall on a 30 x 30 grid, of which 300 cells are observed with noise.
library(Matrix)
set.seed(1)
side <- 30
path <- crossprod(diff(Diagonal(side)))
laplacian <- kronecker(path, Diagonal(side)) + kronecker(Diagonal(side), path)
precision <- function(range) crossprod(laplacian + Diagonal(side^2, 8 / range^2))

prior <- cholesky(precision(10))
truth <- simulate(prior)[, 1]
A <- sparseMatrix(1:300, sample(side^2, 300), x = 1, dims = c(300, side^2))
y <- as.vector(A \%*\% truth) + rnorm(300, sd = 0.5)

## The likelihood of the range, up to a constant. update() does not analyse again.
b <- as.vector(4 * crossprod(A, y))
log_likelihood <- function(range) {
  Q <- precision(range)
  posterior <- update(prior, Q + 4 * crossprod(A))
  log_det <- determinant(update(prior, Q))$modulus - determinant(posterior)$modulus
  c(log_det + sum(b * solve(posterior, b))) / 2
}
range <- optimize(log_likelihood, c(2, 50), maximum = TRUE)$maximum

## The field, and how often its 95\% intervals hold the truth.
posterior <- update(prior, precision(range) + 4 * crossprod(A))
estimate <- solve(posterior, b)
mean(abs(estimate - truth) < 1.96 * sqrt(variances(posterior)))
image(matrix(estimate, side))
}
\keyword{package}
