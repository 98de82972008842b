expect_factors_as <- function(x, expected, ...) {
  as_dense <- unname(as.matrix(expected))
  testthat::expect_equal(solve(cholesky(x, ...)), solve(as_dense), tolerance = 1e-11)
}

test_that("Matrix's classes and base matrices are taken", {
  q <- random_precision(12)
  for (x in list(q, Matrix::forceSymmetric(q, "L"), Matrix::forceSymmetric(q, "U"))) {
    for (class in c("CsparseMatrix", "RsparseMatrix", "TsparseMatrix", "denseMatrix", "matrix")) {
      expect_factors_as(methods::as(x, class), q)
    }
  }
  expect_factors_as(Matrix::Diagonal(3), diag(3))
  expect_factors_as(Matrix::Diagonal(x = 1:3), diag(1:3))
  expect_factors_as(Matrix::sparseMatrix(1:3, 1:3), diag(3))
  expect_factors_as(matrix(c(2L, 1L, 1L, 2L), 2), diag(2) + 1)
})

test_that("spam's matrices and triplets are taken", {
  skip_if_not_installed("spam")
  q <- random_precision(12)
  x <- spam::as.spam(dense(q))
  expect_factors_as(x, q)
  expect_factors_as(spam::triplet(x), q)
  expect_factors_as(spam::triplet(x, tri = TRUE), q)
  expect_factors_as(spam::as.spam(dense(Matrix::tril(q))), q, triangle = "lower")
  expect_close(solve(cholesky(q), x), diag(12))
})

test_that("a named triangle is read and the other ignored, also by update", {
  q <- random_precision(12)
  spoilt <- Matrix::triu(q) + 5 * Matrix::tril(q, -1)
  expect_factors_as(spoilt, q, triangle = "upper")
  expect_factors_as(Matrix::tril(q), q, triangle = "lower")
  f <- update(cholesky(q, triangle = "upper"), spoilt)
  expect_close(dense(selected_inverse(f)), solve(dense(q)) * (dense(q) != 0))
})

test_that("duplicate triplets are summed, and stored zeros are part of the pattern", {
  triplets <- data.frame(
    i = c(1, 1, 2, 3, 2, 3, 3), j = c(1, 1, 2, 3, 1, 2, 1), values = c(1, 1, 2, 2, -1, -1, 0)
  )
  inverse <- selected_inverse(cholesky(triplets, triangle = "lower"))
  expect_close(dense(inverse), solve(toeplitz(c(2, -1, 0))))
})

test_that("errors are conditions that count from 1", {
  error <- expect_error(cholesky(diag(c(1, 1, -1))), "row 3 is", class = "tilechol_error")
  expect_s3_class(error, "tilechol_not_positive_definite")
  expect_identical(error$row, 3L)

  expect_refused(cholesky(matrix(c(2, 7, 1, 2), 2)), "entry (2, 1) is 7.0 but (1, 2) is 1.0;")
  expect_refused(cholesky(matrix(c(2, 7, 1, 2), 2)), "the argument `triangle`")
  expect_refused(cholesky(diag(c(rep(1, 9), NA))), "entry (10, 10) is NaN")
  f <- cholesky(diag(2))
  expect_refused(update(f, diag(2) + 1), "entry (2, 1) is outside the analysed pattern")
  expect_refused(solve(f, cbind(1:2, c(Inf, 1))), "b[1, 2] is Inf")
  expect_error(cholesky(grid_precision(9, 2), memory_limit = 10), class = "tilechol_out_of_memory")
})

test_that("bad arguments are refused by name", {
  f <- cholesky(diag(2))
  expect_refused(cholesky(matrix(1, 2, 3)), "square, but is 2 x 3")
  expect_refused(cholesky(diag(2) + 0i), "not a complex matrix")
  expect_refused(cholesky("Q"), "not an object of class character")
  expect_refused(cholesky(list(i = 0:1, j = 0:1, values = 1:2)), "triplet 1 is at (0, 0)")
  expect_refused(cholesky(list(i = 1:2, j = 1:2, values = 1)), "of one length")
  expect_refused(cholesky(diag(2), ordering = 0:1), "each of the rows 1 to 2 once")
  expect_refused(cholesky(diag(2), ordering = "best"), "`ordering` must be one of")
  expect_refused(cholesky(diag(2), threads = 1.5), "`threads` must be a whole number")
  expect_refused(cholesky(diag(2), threads = 1e6), "threads")
  expect_refused(cholesky(diag(2), shift = NA), "`shift` must be a finite number")
  expect_refused(update(f, diag(3)), "has 3 rows, but the pattern has 2")
  expect_refused(update(f, diag(2), mult = 1), "unused argument mult")
  expect_refused(solve(f, 1:4), "b has 4 numbers, but needs 2")
  expect_refused(solve(f, 1:2, system = "P"), "`system` must be one of")
  expect_refused(simulate(f, -1), "`nsim` must be")
  expect_refused(selected_inverse(diag(2)), "expected the result of cholesky()")
  expect_refused(factor_batch(f, list(diag(2)), b = list()), "a list of 0, but there are 1")
})

test_that("a matrix that factors only by rounding gives a warning", {
  singular <- matrix(c(1, 1, 1, 1 + 2^-50), 2)
  expect_warning(f <- cholesky(singular), class = "tilechol_nearly_singular")
  expect_warning(update(f, singular), class = "tilechol_nearly_singular")
  expect_warning(factor_batch(f, list(diag(2), singular)), "matrix 2 is singular")
  expect_silent(update(f, singular, check = FALSE))
})
