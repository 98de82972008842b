# The factor as TMB uses it: changed in place, and NaN rather than an error at a bad point.

# TMB reads the slot `perm`. Our inverse is in the Hessian's own numbering.
new_tmb_factor <- function(state, n) {
  methods <- list(
    updateCholesky = tmb_update, solveCholesky = tmb_solve, logdet = tmb_determinant,
    logdetHalfDeriv = tmb_inverse_subset
  )
  asS4(structure(list(state = state), perm = seq_len(n) - 1L, methods = methods))
}

# Factors hessian + shift * I, and tells whether that is positive definite.
tmb_update <- function(factor, hessian, shift = 0) {
  state <- factor$state
  if (hessian@uplo != "L") {
    hessian <- Matrix::t(hessian)
  }
  matrix <- list(p = hessian@p, i = hessian@i, uplo = "L", x = hessian@x)
  # TMB turns errors into NaN, often silently.
  withCallingHandlers(tilechol_error = as_warning, {
    if (!.Call(C_is_live, state$handle) || !same_pattern(matrix, state$pattern)) {
      prepare(state, matrix)
    }
    # TMB asks for the factor at the mode up to three times in a row.
    wanted <- list(values = matrix$x + 0, shift = as.double(shift)) # TMB writes into its own copy
    if (!identical(state$factored, wanted)) {
      state$factored <- NULL
      if (!is.null(attempt(state, "refactor", wanted$values, wanted$shift))) {
        state$factored <- wanted
      }
    }
  })
  !is.null(state$factored)
}

as_warning <- function(error) {
  warning("tilechol: ", conditionMessage(error), call. = FALSE)
}

prepare <- function(state, matrix) {
  if (!is.null(state$pattern) && !same_pattern(matrix, state$pattern)) {
    state$theirs <- NULL
  }
  state$handle <- NULL
  state$factored <- NULL
  state$analysis <- new_analysis(matrix, state$settings)
  state$pattern <- state$analysis$pattern
  halves <- with_values(state$pattern, 1 - is_diagonal(state$pattern) / 2)
  state$halves <- as_matrix_class(halves, "dtCMatrix")
  state$handle <- reserve(state$analysis)
}

is_diagonal <- function(pattern) {
  pattern$i == rep(seq_along(pattern$p[-1]) - 1L, diff(pattern$p))
}

# NULL if the numbers are to blame: they are not finite, overflow, or are not positive definite.
attempt <- function(state, ...) {
  tryCatch(
    native("factor", state$handle, ...),
    tilechol_not_positive_definite = function(error) NULL,
    tilechol_invalid_input = function(error) NULL
  )
}

result_or_nan <- function(factor, count, ...) {
  result <- if (!is.null(factor$state$factored)) {
    withCallingHandlers(attempt(factor$state, ...), tilechol_error = as_warning)
  }
  if (is.null(result)) rep(NaN, count) else result
}

tmb_solve <- function(factor, b, ...) {
  result_or_nan(factor, length(b), "A", as.double(b))
}

# That of L, as for CHOLMOD's factor.
tmb_determinant <- function(factor, ...) {
  new_determinant(result_or_nan(factor, 1, "log_det"), logarithm = TRUE, sqrt = TRUE)
}

# The lower triangle of the inverse on the Hessian's pattern, with its diagonal halved.
tmb_inverse_subset <- function(factor) {
  subset <- factor$state$halves
  subset@x <- subset@x * result_or_nan(factor, length(subset@x), "inverse")
  subset
}
