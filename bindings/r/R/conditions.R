# Errors and warnings as classed conditions, with indices from 1.

new_error <- function(kind, message, ...) {
  errorCondition(message, ..., class = c(paste0("tilechol_", kind), "tilechol_error"))
}

refuse <- function(...) {
  stop(new_error("invalid_input", paste0(...)))
}

# The library's kind, message and row as a condition.
native_error <- function(error) {
  row <- if (length(error[[3]])) as.integer(error[[3]]) + 1L
  new_error(error[[1]], reword(error[[2]]), row = row)
}

# The library counts from 0, says so, and names Rust's functions.
reword <- function(message) {
  message <- sub("with\\s+Pattern::.*", "with the argument `triangle`", message)
  if (!grepl(" (from 0)", message, fixed = TRUE)) {
    return(message)
  }
  message <- gsub(" \\(from 0\\)|, values\\[[0-9]+\\],", "", message)
  index <- "(?:\\b(?:row|column|constraint|vector) |\\((?=\\d+, \\d+\\)))\\K\\d+|, \\K\\d+(?=\\))"
  places <- gregexpr(index, message, perl = TRUE)
  regmatches(message, places) <- list(as.integer(regmatches(message, places)[[1]]) + 1L)
  message
}

# `row` counts from 0, and is empty if all is well.
warn_if_singular <- function(row, what = "the matrix") {
  if (length(row)) {
    row <- as.integer(row) + 1L
    message <- paste0(
      what, " is singular to rounding (its weakest pivot is in row ", row, "), so its ",
      "determinant and solutions mean nothing; for an intrinsic field use intrinsic()"
    )
    warning(warningCondition(message, row = row, class = "tilechol_nearly_singular"))
  }
}
