# Calls into the library, and the objects that live there.
#
# A handle does not survive saveRDS() or the trip to a cluster's worker. So every object keeps in R
# all that is needed to make its handle again, and holds the handle itself in an environment.

native <- function(...) {
  result <- .Call(C_call_library, list(...))
  if (inherits(result, "native_error")) {
    stop(native_error(result))
  }
  result
}

# The handle in `home`. `remake` is evaluated only if there is none.
handle_in <- function(home, remake) {
  if (!.Call(C_is_live, home$handle)) {
    home$handle <- remake
  }
  home$handle
}

new_home <- function(...) {
  list2env(list(...), parent = emptyenv())
}

# R does not see the library's memory, so a loop of factors would never set off its collector.
# A collection takes about as long as the quickest factorization of this many bytes.
bytes_between_collections <- 2^29

heap <- new_home(bytes = 0)

count_memory <- function(bytes) {
  if (heap$bytes >= bytes_between_collections) {
    gc(verbose = FALSE)
    heap$bytes <- 0
  }
  heap$bytes <- heap$bytes + bytes
}

# The library's description of an analysis. The permutation counts from 0.
summary_of <- function(description) {
  stats::setNames(description, c("permutation", "ordering", "nnz_l", "bytes"))
}

# The settings that give a restored object its former order, and so the same samples.
same_order <- function(settings, summary) {
  settings$ordering <- summary$permutation
  settings
}

new_analysis <- function(matrix, settings) {
  made <- native("analyze", matrix, settings)
  new_home(
    handle = made[[1]], summary = summary_of(made[[2]]), settings = settings,
    pattern = with_values(matrix, numeric())
  )
}

analysis_handle <- function(analysis) {
  handle_in(analysis, {
    native("analyze", analysis$pattern, same_order(analysis$settings, analysis$summary))[[1]]
  })
}

# A handle to a factor that holds no matrix yet.
reserve <- function(analysis) {
  count_memory(analysis$summary$bytes)
  native("reserve", analysis_handle(analysis))
}
