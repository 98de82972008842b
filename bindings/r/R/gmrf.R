# A Gaussian field with a factored precision matrix, a mean and linear constraints.

gmrf <- function(factor, mean = 0, constraints = NULL, targets = 0) {
  check_factor(factor)
  rows <- constraint_rows(constraints, nrow(factor))
  field <- structure(
    list(
      factor = factor, mean = recycled(mean, nrow(factor), "mean"), rows = rows,
      targets = recycled(targets, ncol(rows), "targets"), home = new_home()
    ),
    class = "tilechol_gmrf"
  )
  gmrf_handle(field)
  field
}

# The constraints, each as a column.
constraint_rows <- function(constraints, n) {
  if (is.null(constraints)) {
    return(matrix(0, n, 0))
  }
  if (length(dim(constraints)) < 2) {
    return(as.matrix(as_vectors(constraints, n, "constraints")))
  }
  if (ncol(constraints) != n) {
    refuse("constraints has ", ncol(constraints), " columns, but needs ", n)
  }
  t(as_vectors(constraints, nrow(constraints), "constraints"))
}

recycled <- function(x, n, name) {
  x <- as_vectors(x, if (length(x) == 1) 1 else n, name)
  if (NCOL(x) != 1) {
    refuse(name, " must have one column, not ", NCOL(x))
  }
  rep_len(x, n)
}

gmrf_handle <- function(field) {
  handle_in(field$home, {
    count_memory(16 * length(field$rows))
    native("condition", factor_handle(field$factor), field$mean, field$rows, field$targets)
  })
}

on_gmrf <- function(field, name, x = NULL) {
  native("gaussian", gmrf_handle(field), factor_handle(field$factor), name, x)
}

mean.tilechol_gmrf <- function(x, ...) {
  refuse_others(...)
  on_gmrf(x, "mean")
}

variances.tilechol_gmrf <- function(object) { # nolint: object_name_linter.
  on_gmrf(object, "variances")
}

simulate.tilechol_gmrf <- function(object, nsim = 1, seed = NULL, ...) {
  refuse_others(...)
  normals <- draw_normals(length(object$mean), nsim, seed)
  shaped(on_gmrf(object, "sample", normals), normals)
}

log_density <- function(field, x) {
  check_class(field, "gmrf()", "tilechol_gmrf")
  on_gmrf(field, "log_density", as_vectors(x, length(field$mean), "x"))
}

print.tilechol_gmrf <- function(x, ...) {
  print_summary("Gaussian field", x$factor$analysis$summary)
  cat("constraints: ", grouped(length(x$targets)), "\n", sep = "")
  invisible(x)
}
