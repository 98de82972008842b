# glmmTMB brings a compiled TMB model. The oracle is the same model on CHOLMOD.
skip_if_not_installed("glmmTMB")

crossed <- function(rows = 300) {
  set.seed(1)
  data <- data.frame(a = gl(20, 1, rows), b = factor(sample(15, rows, TRUE)), x = rnorm(rows))
  effect <- rnorm(20)[data$a] + rnorm(15)[data$b] + data$x * (1 + rnorm(20)[data$a]) / 2
  data$y <- rpois(rows, exp(1 + effect / 2))
  data
}

glmm <- function(..., formula = y ~ x + (x | a) + (1 | b), data = crossed()) {
  glmmTMB::glmmTMB(formula, data, family = poisson, ...)
}

model <- function(..., parts = glmm(doFit = FALSE), random = parts$randomArg) {
  TMB::MakeADFun(
    parts$data.tmb, parts$parameters, map = parts$mapArg, random = random, silent = TRUE,
    DLL = "glmmTMB", ...
  )
}

state_of <- function(obj) attr(obj$env$ff, "tilechol")

expect_same_model <- function(ours, theirs, steps = c(0.2, -0.3)) {
  for (par in lapply(steps, `+`, theirs$par)) {
    testthat::expect_equal(ours$fn(par), theirs$fn(par), tolerance = 1e-10)
    testthat::expect_equal(ours$gr(par), theirs$gr(par), tolerance = 1e-9)
  }
}

test_that("the objective and its gradient are TMB's, and CHOLMOD is not used", {
  variants <- list(
    list(), list(profile = "beta"), list(inner.control = list(smartsearch = FALSE)),
    list(type = c("ADFun", "Fun")),
    list(parts = glmm(formula = y ~ x + (1 | one), data = cbind(crossed(), one = 1), doFit = FALSE))
  )
  for (variant in variants) {
    ours <- accelerate(do.call(model, variant), threads = 2)
    expect_same_model(ours, do.call(model, variant))
    expect_false(is.null(state_of(ours)$factored))
    expect_null(state_of(ours)$theirs)
  }
})

# With that optimizer TMB 1.9.2 itself is wrong after the first value, so Newton's are the oracle.
test_that("another inner optimizer gives the same objective, to its own accuracy", {
  ours <- accelerate(model(inner.method = "BFGS"))
  for (par in lapply(c(0.2, -0.3), `+`, ours$par)) {
    expect_equal(ours$fn(par), model()$fn(par), tolerance = 1e-6)
  }
})

test_that("a model may have been evaluated, accelerated or saved before", {
  ours <- model()
  ours$gr(ours$par)
  expect_same_model(accelerate(ours), model())
  expect_same_model(accelerate(ours, ordering = "rcm"), model())
  expect_identical(state_of(ours)$analysis$summary$ordering, "rcm")
  expect_same_model(restored(ours), model())
  expect_same_model(restored(accelerate(model())), model())
})

test_that("a model may be taped again with another pattern", {
  ours <- accelerate(model())
  ours$gr(ours$par)
  fewer <- model(parts = glmm(data = droplevels(subset(crossed(), a != 3)), doFit = FALSE))
  ours$env$data <- fewer$env$data
  ours$env$parameters <- fewer$env$parameters
  ours$retape()
  expect_same_model(ours, fewer)
  expect_identical(dim(ours$env$L.created.by.newton), dim(fewer$env$L.created.by.newton))
})

test_that("a bad point gives NaN, and the next is right", {
  ours <- accelerate(model())
  expect_identical(ours$fn(ours$par + 1000), NaN)
  expect_same_model(ours, model())

  hessian <- ours$env$spHess(random = TRUE)
  factor <- state_of(ours)$ours
  spoilt <- hessian
  spoilt@x <- NaN * hessian@x
  expect_false(tmb_update(factor, spoilt))
  expect_false(tmb_update(factor, -hessian))
  expect_identical(c(tmb_determinant(factor)$modulus), NaN)
  expect_true(tmb_update(factor, -hessian, 1e4))
  expect_close(tmb_solve(factor, 1:55), solve(diag(1e4, 55) - dense(hessian), 1:55))
})

test_that("whoever reads the model's factor finds CHOLMOD's, up to date", {
  read <- function(obj) {
    lapply(c(0.2, -0.3), function(step) {
      obj$gr(obj$par + step)
      env <- obj$env
      factor <- env$L.created.by.newton
      hessian <- env$spHess(env$last.par, random = TRUE)
      list(
        env$h(env$last.par, order = 1, hessian = hessian, L = factor),
        # So few samples leave TMB's confidence interval without an upper end.
        c(suppressWarnings(env$MC(n = 5, seed = 1))), obj$gr(obj$par)
      )
    })
  }
  expect_close(read(accelerate(model())), read(model()), 1e-8)
})

test_that("sdreport is right in all its parts", {
  report <- function(obj) {
    nlminb(obj$par, obj$fn, obj$gr)
    report <- TMB::sdreport(obj, getJointPrecision = TRUE)
    report$jointPrecision <- dense(report$jointPrecision)
    report[c("par.fixed", "cov.fixed", "par.random", "diag.cov.random", "jointPrecision")]
  }
  expect_close(report(accelerate(model())), report(model()), 1e-7)
})

test_that("glmmTMB fits agree", {
  results <- function(fit) {
    list(
      fit$fit$par, c(logLik(fit)), vcov(fit)$cond, as.data.frame(glmmTMB::ranef(fit)),
      predict(fit, se.fit = TRUE)
    )
  }
  for (restricted in c(FALSE, TRUE)) {
    ours <- glmm(control = accelerate(glmmTMB::glmmTMBControl()), REML = restricted)
    expect_false(is.null(state_of(ours$obj)$factored))
    expect_close(results(ours), results(glmm(REML = restricted)), 1e-7)
  }
  control <- glmmTMB::glmmTMBControl(optimizer = optim, optArgs = list(method = "BFGS"))
  expect_close(results(glmm(control = accelerate(control))), results(glmm(control = control)), 1e-7)
  plain <- glmm(formula = y ~ x, control = accelerate(control))
  expect_identical(plain$fit$par, glmm(formula = y ~ x, control = control)$fit$par)
})

test_that("what cannot be hooked is an error, and stays as it was", {
  expect_refused(accelerate(1), "expected the result of TMB::MakeADFun()")
  expect_refused(accelerate(model(random = NULL)), "no random effects")
  expect_refused(accelerate(glmmTMB::glmmTMBControl(), threads = 0), "`threads` must be")

  unknown <- model()
  known <- unknown$env$h
  unknown$env$h <- function(...) known(...)
  expect_error(accelerate(unknown), "cannot hook", class = "tilechol_unsupported_tmb")
  expect_null(state_of(unknown))
  expect_same_model(unknown, model())
})
