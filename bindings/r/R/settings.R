# Checks options.

# In the order of `options` in src/rust/src/operations.rs.
new_settings <- function(n, ordering, shift, threads, plan_for, reuse, memory_limit) {
  count <- function(x, name) if (!is.null(x)) as_count(x, name)
  list(
    ordering = as_ordering(ordering, n),
    shift = as_number(shift, "shift", is.finite, "a finite number"),
    threads = count(threads, "threads"),
    plan_for = count(plan_for, "plan_for"),
    reuse = count(reuse, "reuse"),
    memory_limit = if (!is.null(memory_limit)) {
      as_number(memory_limit, "memory_limit", function(x) x > 0, "a positive number of bytes")
    }
  )
}

as_ordering <- function(ordering, n) {
  if (!is.numeric(ordering)) {
    choices <- c("auto", "natural", "rcm", "amd", "metis", "level-nd", "adaptive-nd")
    return(one_of(ordering, "ordering", choices))
  }
  if (length(ordering) != n || !setequal(ordering, seq_len(n))) {
    refuse("`ordering` must hold each of the rows 1 to ", n, " once")
  }
  as.integer(ordering) - 1L
}

as_triangle <- function(triangle) {
  one_of(triangle, "triangle", c("both", "lower", "upper"))
}

one_of <- function(x, name, choices) {
  if (!is.character(x) || length(x) != 1 || !x %in% choices) {
    refuse("`", name, "` must be one of ", toString(dQuote(choices, FALSE)))
  }
  x
}

as_number <- function(x, name, is_valid, what) {
  if (!is.numeric(x) || length(x) != 1 || !isTRUE(is_valid(x))) {
    refuse("`", name, "` must be ", what)
  }
  as.double(x)
}

as_count <- function(x, name, least = 1) {
  as_number(x, name, function(x) is_count(x, least), paste("a whole number of at least", least))
}

as_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) {
    refuse("`", name, "` must be TRUE or FALSE")
  }
  x
}

# A generic's `...` would swallow a misspelt argument, or one of Matrix's, and change the answer.
refuse_others <- function(...) {
  if (...length()) {
    refuse("unused argument ", toString(...names()))
  }
}
