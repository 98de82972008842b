test_that("a constrained field matches dense kriging", {
  q <- random_precision(25)
  covariance <- solve(dense(q))
  a <- rbind(1, rnorm(25))
  mu <- rnorm(25)
  gain <- covariance %*% t(a) %*% solve(a %*% covariance %*% t(a))
  centre <- c(mu - gain %*% (a %*% mu - c(0, 2)))
  conditional <- covariance - gain %*% a %*% covariance

  field <- gmrf(cholesky(q), mu, Matrix::Matrix(a, sparse = TRUE), targets = c(0, 2))
  expect_close(mean(field), centre)
  expect_close(variances(field), diag(conditional))
  expect_close(sample_covariance(field, 25, centre), conditional)
  expect_output(print(field), "constraints: 2")

  x <- simulate(field, 3)
  plane <- eigen(conditional, symmetric = TRUE)
  along <- crossprod(plane$vectors[, 1:23], x - centre)
  expected <- colSums(dnorm(along, sd = sqrt(plane$values[1:23]), log = TRUE))
  expect_close(log_density(field, x), expected)
})

test_that("a field needs no constraints, and one may be a vector", {
  f <- cholesky(diag(c(1, 4, 9)))
  expect_close(log_density(gmrf(f, mean = 1), 3:1), sum(dnorm(3:1, 1, 1 / 1:3, log = TRUE)))
  expect_close(sum(simulate(gmrf(f, constraints = rep(1, 3), targets = 7))), 7)
})

test_that("bad constraints are refused", {
  f <- cholesky(diag(3))
  expect_refused(gmrf(f, constraints = rbind(1:3, 2 * 1:3)), "constraint 2 is zero or")
  expect_refused(gmrf(f, constraints = cbind(1:3)), "has 1 columns, but needs 3")
  expect_refused(gmrf(f, constraints = 1:3, targets = 1:2), "targets has 2 numbers, but needs 1")
  expect_refused(gmrf(f, mean = 1:2), "mean has 2 numbers, but needs 3")
  expect_refused(log_density(gmrf(f, constraints = 1:3), 1:3), "constraint 1 gives")
})

test_that("an intrinsic field has the pseudo-inverse", {
  walk <- function(n, order) Matrix::crossprod(differences(n, order))
  cases <- list(
    list(q = Matrix::bdiag(walk(7, 1), 0, walk(5, 1)), null_space = NULL, rank = 10),
    list(q = walk(9, 1), null_space = rep(2, 9), rank = 8),
    list(q = walk(13, 2), null_space = cbind(1, 1:13), rank = 11),
    list(q = walk(13, 2), null_space = Matrix::Matrix(cbind(1, 0:12), sparse = TRUE), rank = 11)
  )
  for (case in cases) {
    spectrum <- eigen(dense(case$q), symmetric = TRUE)
    positive <- spectrum$values[seq_len(case$rank)]
    vectors <- spectrum$vectors[, seq_len(case$rank)]
    inverse <- vectors %*% (t(vectors) / positive)

    field <- intrinsic(case$q, case$null_space)
    expect_close(log_det(field), sum(log(positive)))
    expect_close(solve(field), inverse)
    expect_close(variances(field), diag(inverse))
    expect_close(sample_covariance(field, nrow(field)), inverse)
    expect_output(print(field), paste("rank:", case$rank))
  }
  expect_refused(intrinsic(walk(13, 2)), "give the whole null space")
  expect_refused(intrinsic(walk(9, 1), cbind(1, 1:9)), "vector 2 is not in the null space")
  expect_refused(intrinsic(walk(9, 1), 1:3), "null_space has 3 numbers, but needs 9")
})
