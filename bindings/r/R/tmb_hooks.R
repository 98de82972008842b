# Where each version of TMB lets another factor in.
#
# The model's functions are copied into an environment between them and the model's own, so that
# their assignments still reach the model, while our names there hide TMB's.

hooked_objective <- function(ff, env) {
  hooks <- new.env(parent = env)
  h <- if (has_methods_hook(env)) env$h else hide_cholmod(ff, env, hooks)
  hooks$h <- with_own_lookup(h, env)
  moved(ff, hooks)
}

moved <- function(f, env) {
  environment(f) <- env
  f
}

uses <- function(f, names) {
  is.function(f) && all(names %in% all.names(body(f)))
}

# From TMB 1.9.22, a factor that is not CHOLMOD's brings its own `methods`.
has_methods_hook <- function(env) {
  helpers <- c("updateCholesky", "solveCholesky", "determinant", "solveSubset2")
  methods <- c("updateCholesky", "solveCholesky", "logdet", "logdetHalfDeriv")
  dispatches <- mapply(function(helper, method) uses(get0(helper, env), method), helpers, methods)
  all(dispatches) && uses(env$h, c("determinant", "solveSubset2", "ind1"))
}

# Before that, the helpers call CHOLMOD, and `h` defines one of them for itself. Returns that `h`
# without the definition.
hide_cholmod <- function(ff, env, hooks) {
  helpers <- c("updateCholesky", "solveCholesky")
  h <- env$h
  body(h) <- without_assignment(body(h), "solveSubset2")
  newton <- get0("newton", env)
  is_known <- uses(ff, c(helpers, "Cholesky")) && uses(newton, helpers) &&
    uses(h, c("determinant", "solveSubset2", "ind1")) && !identical(body(h), body(env$h))
  if (!is_known) {
    stop(new_error("unsupported_tmb", paste0(
      "cannot hook into this model of TMB ", utils::packageVersion("TMB"), ": its functions ",
      "`ff`, `h` and `newton` are not as in the versions that tilechol knows, 1.9.2 to 1.9.23"
    )))
  }
  list2env(envir = hooks, list(
    updateCholesky = tmb_update, solveCholesky = tmb_solve, determinant = tmb_determinant,
    solveSubset2 = tmb_inverse_subset, newton = moved(newton, hooks), Cholesky = refactoring(env)
  ))
  moved(h, hooks)
}

# `ff` calls Cholesky() when the model's factor is not CHOLMOD's.
refactoring <- function(env) {
  force(env)
  function(hessian, ...) {
    tmb_update(env$L.created.by.newton, hessian)
    env$L.created.by.newton
  }
}

without_assignment <- function(code, name) {
  if (is.call(code) && identical(as.list(code)[1:2], list(quote(`<-`), as.name(name)))) {
    return(quote(invisible()))
  }
  for (k in seq_along(code)) {
    if (is.call(code) && is.call(code[[k]])) {
      code[[k]] <- without_assignment(code[[k]], name)
    }
  }
  code
}

# `h` remembers in `ind1` where the Hessian's entries lie in the inverse subset. That differs
# between CHOLMOD's factor and ours, so ours is put there only while it is needed.
with_own_lookup <- function(h, env) {
  force(list(h, env))
  swap <- function(cache) {
    list2env(list(ind1 = cache$tilechol_ind1, tilechol_ind1 = cache$ind1), cache)
  }
  function(...) {
    cache <- environment(env$spHess)
    swap(cache)
    on.exit(swap(cache))
    h(...)
  }
}
