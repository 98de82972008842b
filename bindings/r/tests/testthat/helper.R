# Seeded matrices. The oracle is base R's dense algebra.

# A dgCMatrix that is diagonally dominant.
random_precision <- function(n, seed = 1) {
  set.seed(seed)
  a <- Matrix::rsparsematrix(n, n, min(1, 3 / n))
  a <- a + Matrix::t(a)
  methods::as(a + Matrix::Diagonal(x = 1 + Matrix::rowSums(abs(a))), "generalMatrix")
}

differences <- function(n, order = 1) {
  Matrix::Matrix(diff(diag(n), differences = order), sparse = TRUE)
}

# The Laplacian of a grid with `side` points along each of its dimensions, plus the identity.
grid_precision <- function(side, dimensions) {
  path <- Matrix::crossprod(differences(side))
  q <- Matrix::Diagonal(side) + path
  for (dimension in seq_len(dimensions - 1)) {
    q <- Matrix::kronecker(q, Matrix::Diagonal(side)) +
      Matrix::kronecker(Matrix::Diagonal(nrow(q)), path)
  }
  q
}

dense <- function(x) unname(as.matrix(x))

log_det <- function(x) c(determinant(x)$modulus)

expect_close <- function(actual, expected, tolerance = 1e-11) {
  testthat::expect_equal(actual, expected, tolerance = tolerance)
}

expect_refused <- function(code, message) {
  testthat::expect_error(code, message, fixed = TRUE, class = "tilechol_invalid_input")
}

# As another session would get it: without its handles.
restored <- function(x) {
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(x, file)
  readRDS(file)
}

# The covariance of the samples of a field of mean `centre`, from the normals that made them.
sample_covariance <- function(field, n, centre = 0) {
  set.seed(5)
  normals <- matrix(rnorm(2 * n^2), n)
  samples <- simulate(field, 2 * n, seed = 5) - centre
  crossprod(qr.solve(t(normals), t(samples)))
}
