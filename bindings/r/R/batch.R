# Many matrices of one pattern, factored side by side.

factor_batch <- function(factor, matrices, b = NULL, variances = FALSE, check = TRUE) {
  check_factor(factor)
  if (!is.list(matrices)) {
    refuse("`matrices` must be a list of matrices, not ", describe(matrices))
  }
  wanted <- list(as_flag(variances, "variances"), as_flag(check, "check"))
  sides <- right_hand_sides(b, nrow(factor), length(matrices))
  job <- function(x, b) list(values_for(factor, x), b)
  results <- Map(function(x, b) tryCatch(job(x, b), tilechol_error = identity), matrices, sides)

  valid <- which(!vapply(results, inherits, NA, "error"))
  analysis <- factor$analysis
  outcomes <- native("batch", analysis_handle(analysis), analysis$settings, results[valid], wanted)
  results[valid] <- Map(batch_result, outcomes, sides[valid], valid, variances)
  results
}

# One for each matrix, or NULL for each.
right_hand_sides <- function(b, n, count) {
  if (!is.list(b)) {
    return(rep(list(if (!is.null(b)) as_vectors(b, n, "b")), count))
  }
  if (length(b) != count) {
    refuse("`b` is a list of ", length(b), ", but there are ", count, " matrices")
  }
  lapply(seq_len(count), function(k) as_vectors(b[[k]], n, paste0("b[[", k, "]]")))
}

batch_result <- function(outcome, b, number, variances) {
  if (inherits(outcome, "native_error")) {
    return(native_error(outcome))
  }
  warn_if_singular(outcome[[4]], paste("matrix", number))
  c(
    list(log_det = outcome[[1]]),
    if (!is.null(b)) list(solution = shaped(outcome[[2]], b)),
    if (variances) list(variances = outcome[[3]])
  )
}
