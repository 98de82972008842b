# A field whose precision matrix is singular, with a known null space.

intrinsic <- function(x, null_space = NULL, triangle = "both", ordering = "auto", threads = NULL,
                      plan_for = NULL, memory_limit = NULL) {
  matrix <- as_columns(x, as_triangle(triangle))
  n <- length(matrix$p) - 1L
  settings <- new_settings(n, ordering, 0, threads, plan_for, reuse = 1, memory_limit)
  null_space <- if (!is.null(null_space)) null_columns(null_space, n)
  made <- native("pin", matrix, null_space, settings)
  summary <- summary_of(made[[2]])
  count_memory(summary$bytes)
  structure(
    list(
      matrix = matrix, null_space = null_space, settings = same_order(settings, summary),
      summary = summary, rank = as.integer(made[[3]]), log_det = made[[4]],
      home = new_home(handle = made[[1]])
    ),
    class = "tilechol_intrinsic"
  )
}

null_columns <- function(null_space, n) {
  if (!isS4(null_space)) {
    null_space <- as.matrix(as_vectors(null_space, n, "null_space"))
  }
  vectors <- methods::as(as_sparse(null_space, "null_space"), "generalMatrix")
  if (nrow(vectors) != n) {
    refuse("null_space has ", nrow(vectors), " rows, but needs ", n)
  }
  check_finite(vectors@x, "null_space@x")
  list(vectors@p, vectors@i, vectors@x)
}

on_intrinsic <- function(field, name, x = NULL) {
  handle <- handle_in(field$home, {
    count_memory(field$summary$bytes)
    native("pin", field$matrix, field$null_space, field$settings)[[1]]
  })
  native("intrinsic", handle, name, x)
}

dim.tilechol_intrinsic <- function(x) {
  rep(length(x$summary$permutation), 2)
}

determinant.tilechol_intrinsic <- function(x, logarithm = TRUE, sqrt = FALSE, ...) {
  refuse_others(...)
  new_determinant(x$log_det, logarithm, sqrt)
}

solve.tilechol_intrinsic <- function(a, b = diag(nrow(a)), ...) {
  refuse_others(...)
  b <- as_vectors(b, nrow(a), "b")
  shaped(on_intrinsic(a, "solve", b), b)
}

variances.tilechol_intrinsic <- function(object) { # nolint: object_name_linter.
  on_intrinsic(object, "variances")
}

simulate.tilechol_intrinsic <- function(object, nsim = 1, seed = NULL, ...) {
  refuse_others(...)
  normals <- draw_normals(nrow(object), nsim, seed)
  shaped(on_intrinsic(object, "sample", normals), normals)
}

print.tilechol_intrinsic <- function(x, ...) {
  print_summary("Intrinsic field", x$summary)
  cat("rank: ", grouped(x$rank), "\n", sep = "")
  invisible(x)
}
