# The Cholesky factor. It never changes: update() makes another, which shares its analysis.

cholesky <- function(x, triangle = "both", ordering = "auto", shift = 0, threads = NULL,
                     plan_for = NULL, reuse = NULL, memory_limit = NULL, check = TRUE) {
  matrix <- as_columns(x, as_triangle(triangle))
  n <- length(matrix$p) - 1L
  settings <- new_settings(n, ordering, shift, threads, plan_for, reuse, memory_limit)
  new_factor(new_analysis(matrix, settings), matrix$x, triangle, check)
}

update.tilechol_factor <- function(object, x, check = TRUE, ...) {
  refuse_others(...)
  new_factor(object$analysis, values_for(object, x), object$triangle, check)
}

new_factor <- function(analysis, values, triangle, check) {
  factor <- structure(
    list(analysis = analysis, values = values, triangle = triangle, home = new_home()),
    class = "tilechol_factor"
  )
  handle <- factor_handle(factor)
  if (as_flag(check, "check")) {
    warn_if_singular(native("factor", handle, "singular_row"))
  }
  factor
}

factor_handle <- function(factor) {
  check_factor(factor)
  handle_in(factor$home, {
    handle <- reserve(factor$analysis)
    native("factor", handle, "refactor", factor$values, factor$analysis$settings$shift)
    handle
  })
}

check_factor <- function(factor) {
  check_class(factor, "cholesky()", "tilechol_factor")
}

on_factor <- function(factor, ...) {
  native("factor", factor_handle(factor), ...)
}

# The values of the matrix `x`, on the factor's pattern.
values_for <- function(factor, x) {
  matrix <- as_columns(x, factor$triangle)
  if (same_pattern(matrix, factor$analysis$pattern)) {
    return(matrix$x)
  }
  native("values_on", analysis_handle(factor$analysis), matrix)
}

dim.tilechol_factor <- function(x) {
  rep(length(x$analysis$summary$permutation), 2)
}

print.tilechol_factor <- function(x, ...) {
  print_summary("Cholesky factor", x$analysis$summary)
  invisible(x)
}

solve.tilechol_factor <- function(a, b = diag(nrow(a)), system = "A", ...) {
  refuse_others(...)
  b <- as_vectors(b, nrow(a), "b")
  shaped(on_factor(a, one_of(system, "system", c("A", "L", "Lt")), b), b)
}

determinant.tilechol_factor <- function(x, logarithm = TRUE, sqrt = FALSE, ...) {
  refuse_others(...)
  new_determinant(on_factor(x, "log_det"), logarithm, sqrt)
}

simulate.tilechol_factor <- function(object, nsim = 1, seed = NULL, ...) {
  refuse_others(...)
  normals <- draw_normals(nrow(object), nsim, seed)
  shaped(on_factor(object, "Lt", normals), normals)
}

variances <- function(object) {
  UseMethod("variances")
}

variances.tilechol_factor <- function(object) {
  on_factor(object, "variances")
}

selected_inverse <- function(factor) {
  values <- on_factor(factor, "inverse")
  as_matrix_class(with_values(factor$analysis$pattern, values))
}

lower_factor <- function(factor) {
  lower <- on_factor(factor, "lower")
  as_matrix_class(list(p = lower[[1]], i = lower[[2]], uplo = "L", x = lower[[3]]), "dtCMatrix")
}

permutation <- function(factor) {
  check_factor(factor)
  factor$analysis$summary$permutation + 1L
}
