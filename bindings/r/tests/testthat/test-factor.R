test_that("every ordering matches dense algebra", {
  orderings <- list("auto", "natural", "rcm", "amd", "metis", "level-nd", "adaptive-nd", NULL)
  for (k in seq_along(orderings)) {
    for (n in c(1, 2, 17, 150)) {
      q <- random_precision(n, seed = k)
      ordering <- if (is.null(orderings[[k]])) sample(n) else orderings[[k]]
      f <- cholesky(q, ordering = ordering, threads = 1 + k %% 3)
      inverse <- solve(dense(q))
      b <- matrix(rnorm(3 * n), n)
      p <- permutation(f)

      expect_close(determinant(f), determinant(dense(q)))
      expect_close(solve(f, b), inverse %*% b)
      expect_close(solve(f, solve(f, b, system = "L"), system = "Lt"), inverse %*% b)
      expect_close(variances(f), diag(inverse))
      expect_close(dense(selected_inverse(f)), inverse * (dense(q) != 0))
      expect_close(dense(lower_factor(f)), t(chol(dense(q)[p, p])))
      if (is.numeric(ordering)) expect_identical(p, ordering)
    }
  }
})

test_that("the half-solve is with L in the caller's numbering", {
  f <- cholesky(random_precision(30), ordering = "amd")
  back <- order(permutation(f))
  expect_close(c(dense(lower_factor(f))[back, back] %*% solve(f, 1:30, system = "L")), 1:30)
})

test_that("results have the shapes of base R's", {
  q <- random_precision(3)
  f <- cholesky(q)
  expect_identical(dim(f), c(3L, 3L))
  expect_close(solve(f), solve(dense(q)))
  expect_named(solve(f, c(a = 1, b = 2, c = 3)), c("a", "b", "c"))
  expect_identical(colnames(solve(f, cbind(u = 1:3, v = 0))), c("u", "v"))
  expect_identical(dim(solve(f, matrix(0, 3, 0))), c(3L, 0L))
  expect_close(det(f), det(dense(q)))
  expect_close(determinant(f, logarithm = FALSE), determinant(dense(q), logarithm = FALSE))
  expect_close(c(determinant(f, sqrt = TRUE)$modulus), log_det(chol(dense(q))))
  expect_output(print(f), "Cholesky factor of a 3 x 3 matrix")
  expect_identical(log_det(cholesky(matrix(0, 0, 0))), 0)
})

test_that("Matrix's generics reach the methods", {
  q <- random_precision(5)
  f <- cholesky(q)
  expect_close(Matrix::solve(f, q), diag(5))
  expect_close(Matrix::solve(f, Matrix::sparseVector(1, 2, 5)), solve(dense(q))[, 2])
  expect_close(Matrix::determinant(f), determinant(dense(q)))
  expect_close(log_det(Matrix::update(f, 2 * q)), log_det(2 * dense(q)))
})

test_that("update makes a new factor, of any matrix within the pattern", {
  q <- random_precision(40)
  for (first in list(q, Matrix::forceSymmetric(q, "U"))) {
    f <- cholesky(first, shift = 0.5)
    for (x in list(2 * first, Matrix::forceSymmetric(3 * q, "L"), q, Matrix::Diagonal(40))) {
      expect_close(variances(update(f, x)), diag(solve(dense(x) + diag(0.5, 40))))
    }
    expect_close(log_det(f), log_det(dense(q) + diag(0.5, 40)))
  }
})

test_that("samples have the inverse as covariance, and follow R's generator", {
  q <- random_precision(20)
  f <- cholesky(q)
  expect_close(sample_covariance(f, 20), solve(dense(q)))

  set.seed(3)
  first <- simulate(f, 2)
  state <- .Random.seed
  expect_identical(simulate(f, 2, seed = 3), first)
  simulate(f, seed = 4)
  expect_identical(.Random.seed, state)
  expect_false(identical(simulate(f, 2), first))
})

test_that("plan_for gives the same bits on any number of threads", {
  q <- grid_precision(12, 3)
  draw <- function(threads) simulate(cholesky(q, threads = threads, plan_for = 4), seed = 1)
  expect_identical(draw(1), draw(3))
})

test_that("a batch gives each matrix its result or its error", {
  q <- random_precision(30)
  f <- cholesky(q, threads = 2, shift = 1)
  matrices <- list(a = q, indefinite = -q, small = diag(2), b = Matrix::Diagonal(30))
  sides <- lapply(1:4, function(k) matrix(rnorm(30 * k), 30))
  results <- factor_batch(f, matrices, sides, variances = TRUE)
  for (k in c(1, 4)) {
    x <- dense(matrices[[k]]) + diag(30)
    expected <- list(log_det(x), solve(x, sides[[k]]), diag(solve(x)))
    expect_close(results[[k]], setNames(expected, c("log_det", "solution", "variances")))
  }
  expect_s3_class(results$indefinite, "tilechol_not_positive_definite")
  expect_s3_class(results$small, "tilechol_invalid_input")
  expect_close(factor_batch(f, list(q)), list(list(log_det = log_det(f))))
  expect_close(factor_batch(f, list(q, q), b = 1:30)[[2]]$solution, solve(f, 1:30))
  expect_identical(factor_batch(f, list()), list())
})
