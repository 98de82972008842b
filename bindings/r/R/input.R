# Checks arguments, and brings them into the forms that the library takes.

# A square matrix of any class as compressed columns, with the triangle that they hold.
as_columns <- function(x, triangle) {
  x <- as_sparse(x, "the matrix")
  if (nrow(x) != ncol(x)) {
    refuse("the matrix must be square, but is ", nrow(x), " x ", ncol(x))
  }
  if (triangle != "both") {
    x <- Matrix::forceSymmetric(x, c(lower = "L", upper = "U")[[triangle]])
  }
  list(p = x@p, i = x@i, uplo = if (inherits(x, "dsCMatrix")) x@uplo else "", x = x@x)
}

with_values <- function(matrix, values) {
  matrix$x <- values
  matrix
}

same_pattern <- function(a, b) {
  identical(a[c("p", "i", "uplo")], b[c("p", "i", "uplo")])
}

# A dgCMatrix, or a dsCMatrix if `x` has a symmetric class. Stored zeros stay.
as_sparse <- function(x, name) {
  loadNamespace("Matrix")
  if (inherits(x, "spam")) {
    return(Matrix::sparseMatrix(
      j = x@colindices, p = x@rowpointers - 1L, x = x@entries, dims = x@dimension
    ))
  }
  if (is.list(x) && !is.matrix(x)) {
    return(from_triplets(x))
  }
  if (!inherits(x, "Matrix") && !(is.matrix(x) && is_real(x))) {
    refuse(name, " must be a real matrix, a Matrix, a spam or triplets, not ", describe(x))
  }
  if (!inherits(x, "symmetricMatrix")) {
    x <- methods::as(x, "generalMatrix")
  }
  methods::as(methods::as(x, "CsparseMatrix"), "dMatrix")
}

# Both forms that spam::triplet() returns.
from_triplets <- function(x) {
  indices <- x[["indices"]]
  if (is.matrix(indices) && ncol(indices) == 2) {
    x <- list(i = indices[, 1], j = indices[, 2], values = x[["values"]])
  }
  parts <- list(i = x[["i"]], j = x[["j"]], values = x[["values"]])
  if (!all(vapply(parts, is.numeric, NA)) || any(lengths(parts) != length(parts$i))) {
    refuse("triplets need numeric `i`, `j` and `values` of one length, or `indices` and `values`")
  }
  wrong <- which(!is_count(parts$i) | !is_count(parts$j))[1]
  if (!is.na(wrong)) {
    place <- toString(c(parts$i[wrong], parts$j[wrong]))
    refuse("triplet ", wrong, " is at (", place, "), but indices are whole numbers from 1")
  }
  n <- max(0, parts$i, parts$j)
  Matrix::sparseMatrix(parts$i, parts$j, x = as.double(parts$values), dims = c(n, n))
}

is_count <- function(x, least = 1) {
  is.finite(x) & x >= least & x <= .Machine$integer.max & x == round(x)
}

is_real <- function(x) {
  is.numeric(x) || is.logical(x)
}

describe <- function(x) {
  if (is.matrix(x)) paste("a", typeof(x), "matrix") else paste("an object of class", class(x)[1])
}

# A vector of `n` finite doubles, or a matrix of `n` rows of them.
as_vectors <- function(x, n, name) {
  if (inherits(x, "sparseVector")) {
    x <- methods::as(x, "numeric")
  } else if (inherits(x, c("Matrix", "spam"))) {
    x <- methods::as(as_sparse(x, name), "matrix")
  }
  if (!is_real(x) || length(dim(x)) > 2) {
    refuse(name, " must be a real vector or matrix, not ", describe(x))
  }
  if (NROW(x) != n) {
    refuse(name, " has ", NROW(x), if (is.matrix(x)) " rows" else " numbers", ", but needs ", n)
  }
  check_finite(x, name)
  storage.mode(x) <- "double"
  x
}

check_finite <- function(x, name) {
  if (!all(is.finite(x))) {
    wrong <- which(!is.finite(x))[1]
    place <- if (is.matrix(x)) toString(arrayInd(wrong, dim(x))) else wrong
    refuse(name, "[", place, "] is ", x[wrong], "; every value must be finite")
  }
}

# The library's plain `numbers`, in the shape of `like`.
shaped <- function(numbers, like) {
  structure(numbers, dim = dim(like), dimnames = dimnames(like), names = names(like))
}

check_class <- function(x, maker, class) {
  if (!inherits(x, class)) {
    refuse("expected the result of ", maker, ", not ", describe(x))
  }
}
