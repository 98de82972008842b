# Fits the space-time model with TMB as installed, with TMB on METIS's ordering, and on tilechol.
#
#   Rscript bindings/r/benches/tmb.R [SIDE [TIMES [DIRECTORY]]]
#
# The mesh has SIDE^2 nodes. DIRECTORY keeps the compiled model. OPENBLAS_NUM_THREADS sets CHOLMOD's
# threads. It fails if the parameters differ by more than 1e-6.

source(system.file("spacetime", "spacetime.R", package = "tilechol"))
arguments <- c("32", "15", tempdir())
arguments[seq_along(commandArgs(TRUE))] <- commandArgs(TRUE)
load_spacetime(arguments[3])
set.seed(1)
data <- spacetime_data(as.integer(arguments[1]), as.integer(arguments[2]))

# What TMB::runSymbolicAnalysis() is for, where TMB has been built with METIS.
order_by_metis <- function(obj) {
  hessian <- obj$env$spHess(random = TRUE)
  hessian@x <- as.double(hessian@i == rep(seq_len(nrow(hessian)) - 1, diff(hessian@p)))
  order <- tilechol::permutation(tilechol::cholesky(hessian, ordering = "metis", check = FALSE))
  factor <- Matrix::Cholesky(hessian[order, order], perm = FALSE, super = TRUE)
  factor@perm <- order - 1L
  factor@type[1] <- 1L # CHOLMOD_GIVEN
  assign("L.created.by.newton", factor, obj$env)
}

# The time covers taping the model, the analysis and the optimization.
fit <- function(prepare) {
  time <- system.time({
    obj <- spacetime_model(data) # nolint: object_usage_linter.
    prepare(obj)
    optimum <- nlminb(obj$par, obj$fn, obj$gr)
  })
  stopifnot(optimum$convergence == 0)
  TMB::FreeADFun(obj)
  c(optimum, seconds = time[["elapsed"]], cpu = time[["user.self"]] + time[["sys.self"]])
}

cat(length(data$count), "random effects; TMB", format(packageVersion("TMB")))
cat(";", extSoftVersion()[["BLAS"]], "\n")
solvers <- list(tilechol = tilechol::accelerate, `TMB on METIS` = order_by_metis, TMB = identity)
for (name in names(solvers)) {
  result <- fit(solvers[[name]])
  if (name == "tilechol") ours <- result
  difference <- max(abs(result$par - ours$par))
  cat(sprintf(
    "%-12s %6.1f s (%4.1f x), %6.1f s of CPU, %d values, %d gradients, parameters within %.0e\n",
    name, result$seconds, result$seconds / ours$seconds, result$cpu,
    result$evaluations[1], result$evaluations[2], difference
  ))
  stopifnot(difference <= 1e-6)
}
