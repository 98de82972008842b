# Results in the forms that R's users expect.

# Compressed columns as a matrix of `class`, or a dgCMatrix if they hold both triangles.
as_matrix_class <- function(matrix, class = "dsCMatrix") {
  slots <- c(matrix, list(Dim = rep(length(matrix$p) - 1L, 2)))
  if (matrix$uplo == "") {
    class <- "dgCMatrix"
    slots$uplo <- NULL
  }
  do.call(methods::new, c(methods::getClass(class, where = asNamespace("Matrix")), slots))
}

# As base::determinant() returns it.
new_determinant <- function(log_det, logarithm, sqrt) {
  modulus <- if (as_flag(sqrt, "sqrt")) log_det / 2 else log_det
  if (!as_flag(logarithm, "logarithm")) {
    modulus <- exp(modulus)
  }
  structure(list(modulus = structure(modulus, logarithm = logarithm), sign = 1L), class = "det")
}

# Columns from R's own generator. As in stats::simulate(), a seed leaves its state as it was.
draw_normals <- function(n, nsim, seed) {
  nsim <- as_count(nsim, "nsim", least = 0)
  if (!is.null(seed)) {
    session <- globalenv()
    if (is.null(session[[".Random.seed"]])) {
      stats::runif(1)
    }
    before <- mget(".Random.seed", session)
    on.exit(list2env(before, session))
    set.seed(seed)
  }
  matrix(stats::rnorm(n * nsim), n, nsim)
}

grouped <- function(count) {
  format(count, big.mark = ",", scientific = FALSE)
}

print_summary <- function(title, summary) {
  n <- grouped(length(summary$permutation))
  bytes <- format(structure(summary$bytes, class = "object_size"), units = "auto", standard = "SI")
  cat("<tilechol> ", title, " of a ", n, " x ", n, " matrix\n", sep = "")
  cat("ordering: ", summary$ordering, "; entries of L: ", grouped(summary$nnz_l), sep = "")
  cat("; memory: ", bytes, "\n", sep = "")
}
