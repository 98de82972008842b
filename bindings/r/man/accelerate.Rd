\name{accelerate}
\alias{accelerate}
\title{Run a TMB or glmmTMB Model on tilechol}
\description{
Makes a model's objective and gradient use tilechol for the inner Newton steps, the log-determinant
and the inverse subset. TMB and other models stay as they are.
}
\usage{
accelerate(obj, ordering = "auto", threads = NULL, plan_for = NULL)
}
\arguments{
  \item{obj}{A result of \code{TMB::MakeADFun} that has random effects, or of
    \code{glmmTMB::glmmTMBControl}.}
  \item{ordering, threads, plan_for}{As for \code{\link{cholesky}}.}
}
\details{
A model is changed in place. A control gets an optimizer that accelerates the model before it starts.

Outside the objective and the gradient, \code{obj$env$L.created.by.newton} is still CHOLMOD's factor,
which is computed when it is read. So \code{sdreport} gets the Hessian of the fixed effects from
tilechol, and the variances of the random effects from CHOLMOD. Models that TMB makes for itself, as for
\code{bias.correct} and \code{oneStepPredict}, are not accelerated.

These are errors: a model with \code{intern = TRUE} or iterative refinement, and a TMB whose functions
are not as in the versions 1.9.2 to 1.9.23. A saved model needs this package when it is read back.
}
\value{The model, invisibly, or the new control.}
\examples{
if (requireNamespace("glmmTMB", quietly = TRUE)) {
  glmmTMB::glmmTMB(
    count ~ mined + (1 | site), glmmTMB::Salamanders, family = poisson,
    control = accelerate(glmmTMB::glmmTMBControl())
  )
}
}
