# Puts a TMB model's Laplace approximation on our factor, and changes nothing of TMB itself.
#
# All of it happens inside `ff`, in the model's environment. There `L.created.by.newton` is our
# factor. For everyone else, such as sdreport() and MC(), it is CHOLMOD's, made when first read.

accelerate <- function(obj, ordering = "auto", threads = NULL, plan_for = NULL) {
  # A fit factors hundreds of times, so a slow search for an ordering pays.
  settings <- function(n) new_settings(n, ordering, 0, threads, plan_for, reuse = 200, NULL)
  if (is.list(obj) && is.function(obj[["optimizer"]])) {
    settings(length(ordering))
    obj$optimizer <- accelerating(obj$optimizer, ordering, threads, plan_for)
    return(obj)
  }
  env <- if (is.list(obj)) obj[["env"]]
  check_model(env)
  hook_model(env, settings(length(env$random)))
  invisible(obj)
}

# An optimizer that first accelerates the model whose objective it is given. It is made here so
# that it keeps, and a saved fit holds, nothing else.
accelerating <- function(optimizer, ordering, threads, plan_for) {
  force(list(optimizer, ordering, threads, plan_for))
  function(par, fn, ...) {
    env <- environment(fn)
    if (!is_model(env) || length(env$random)) {
      accelerate(list(env = env), ordering, threads, plan_for)
    }
    optimizer(par, fn, ...)
  }
}

is_model <- function(env) {
  is.environment(env) && is.function(env[["ff"]]) && is.function(env[["h"]])
}

check_model <- function(env) {
  if (!is_model(env)) {
    refuse("expected the result of TMB::MakeADFun() or glmmTMB::glmmTMBControl()")
  }
  if (isTRUE(env$intern)) {
    refuse("with `intern = TRUE` the factorization is inside the model's tape, out of reach")
  }
  if (!length(env$random)) {
    refuse("the model has no random effects, so it factors nothing")
  }
  if (isTRUE(env$iterative.refinement)) {
    refuse("the model's `iterative.refinement` needs CHOLMOD's factor")
  }
}

hook_model <- function(env, settings) {
  earlier <- attr(env$ff, "tilechol")
  state <- new_home(settings = settings, is_inside = FALSE)
  state$original <- if (is.null(earlier)) env$ff else earlier$original
  hooked <- hooked_objective(state$original, env)

  state$theirs <- if (is.null(earlier)) env$L.created.by.newton else earlier$theirs
  state$pattern <- earlier$pattern
  state$ours <- new_tmb_factor(state, length(env$random))
  rm("L.created.by.newton", envir = env)
  makeActiveBinding("L.created.by.newton", factor_binding(state), env)
  env$ff <- structure(entrance(hooked, state, env), tilechol = state)
}

entrance <- function(hooked, state, env) {
  force(list(hooked, state, env))
  function(...) {
    if (isTRUE(env$iterative.refinement)) {
      return(state$original(...))
    }
    # retape() can change the number of random effects.
    if (length(attr(state$ours, "perm")) != length(env$random)) {
      state$ours <- new_tmb_factor(state, length(env$random))
    }
    was_inside <- state$is_inside
    on.exit(state$is_inside <- was_inside)
    state$is_inside <- TRUE
    hooked(...)
  }
}

factor_binding <- function(state) {
  force(state)
  function(value) {
    if (!missing(value)) {
      state$theirs <- value
    } else if (state$is_inside) {
      state$ours
    } else {
      if (is.null(state$theirs) && !is.null(state$pattern)) {
        state$theirs <- cholmod_factor(state$pattern)
      }
      state$theirs
    }
  }
}

# A factor of the identity on the Hessian's pattern; its readers update it. Asking the model for a
# Hessian would overwrite, in place, the one that the reader holds.
cholmod_factor <- function(pattern) {
  identity <- with_values(pattern, as.double(is_diagonal(pattern)))
  Matrix::Cholesky(as_matrix_class(identity), super = TRUE)
}
