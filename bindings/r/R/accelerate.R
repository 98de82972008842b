# Puts a TMB model's Laplace approximation on our factor, and changes nothing of TMB itself.
#
# All of it happens inside `ff`, in the model's environment. There `L.created.by.newton` is our
# factor. For everyone else, such as sdreport() and MC(), it is CHOLMOD's, made when it is read.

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
  if (!is.null(earlier)) {
    return(change_settings(earlier, settings))
  }
  hooked <- hooked_objective(env$ff, env)
  state <- new_home(
    settings = settings, original = env$ff, theirs = env$L.created.by.newton,
    is_inside = FALSE, is_behind = FALSE
  )
  state$ours <- new_tmb_factor(state, length(env$random))
  rm("L.created.by.newton", envir = env)
  makeActiveBinding("L.created.by.newton", factor_binding(state, env), env)
  env$ff <- structure(entrance(hooked, state, env), tilechol = state)
}

change_settings <- function(state, settings) {
  if (!identical(settings, state$settings)) {
    state$settings <- settings
    state$handle <- NULL
  }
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

factor_binding <- function(state, env) {
  force(list(state, env))
  function(value) {
    if (!missing(value)) {
      state$theirs <- value
      state$is_behind <- FALSE
    } else if (state$is_inside) {
      state$is_behind <- TRUE
      state$ours
    } else {
      if (state$is_behind && !is.null(state$pattern)) {
        catch_up(state, get("updateCholesky", env))
      }
      state$theirs
    }
  }
}

# Gives CHOLMOD's factor the last Hessian, as TMB would have left it. Asking the model for one would
# overwrite, in place, the one that the reader holds.
catch_up <- function(state, update_cholesky) {
  on_pattern <- function(values) as_matrix_class(with_values(state$pattern, values))
  if (!inherits(state$theirs, "dCHMsuper")) {
    state$theirs <- Matrix::Cholesky(on_pattern(1 * is_diagonal(state$pattern)), super = TRUE)
  }
  if (!is.null(state$factored)) {
    update_cholesky(state$theirs, on_pattern(state$factored$values), state$factored$shift)
  }
  state$is_behind <- FALSE
}
