test_that("saved objects give the same results and samples", {
  q <- grid_precision(12, 2)
  f <- cholesky(q, shift = 1)
  objects <- list(f, gmrf(f, 1, rep(1, 144)), intrinsic(q - Matrix::Diagonal(144)))
  for (object in objects) {
    expect_close(variances(restored(object)), variances(object))
    expect_close(simulate(restored(object), seed = 1), simulate(object, seed = 1))
  }
  expect_close(log_det(update(restored(f), 2 * q)), log_det(2 * dense(q) + diag(144)))
  expect_close(factor_batch(restored(f), list(q))[[1]]$log_det, log_det(f))
})

test_that("forked children use a factor whose workers are running", {
  q <- grid_precision(14, 3)
  f <- cholesky(q, threads = 2)
  work <- function(k) {
    list(solve(f, rep(k, nrow(f))), variances(update(f, k * q)), factor_batch(f, list(q, k * q)))
  }
  expected <- lapply(1:2, work)
  expect_identical(parallel::mclapply(1:2, work, mc.cores = 2), expected)
})

test_that("an interrupt is R's own condition, and leaves the factor usable", {
  f <- cholesky(grid_precision(14, 3), threads = 2)
  ones <- rep(1, nrow(f))
  session <- Sys.getpid()
  # Minutes of work in one call, made without the checks that would take the interrupt first.
  jobs <- rep(list(list(f$values, NULL)), 1e5)
  child <- parallel::mcparallel({
    Sys.sleep(0.5)
    tools::pskill(session, tools::SIGINT)
  })
  outcome <- tryCatch(
    native("batch", analysis_handle(f$analysis), f$analysis$settings, jobs, list(TRUE, TRUE)),
    interrupt = function(condition) "interrupted"
  )
  parallel::mccollect(child)
  expect_identical(outcome, "interrupted")
  expect_close(solve(f, ones), ones)
})

test_that("the memory of dropped factors is collected", {
  f <- cholesky(diag(2))
  collected <- FALSE
  reg.finalizer(f$home, function(home) collected <<- TRUE)
  gc() # an old object, which only a full collection finds
  count_memory(bytes_between_collections)
  f <- NULL
  cholesky(diag(2))
  expect_true(collected)
})
