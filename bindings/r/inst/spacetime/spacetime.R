# A space-time model for TMB, with simulated data. spacetime.cpp is its template.

# Compiles the template in `directory`, unless that has been done, and loads it.
load_spacetime <- function(directory = tempdir()) {
  library <- TMB::dynlib(file.path(directory, "spacetime"))
  if (!file.exists(library)) {
    file.copy(system.file("spacetime", "spacetime.cpp", package = "tilechol"), directory)
    TMB::compile(file.path(directory, "spacetime.cpp"), flags = "-O2 -g0", framework = "TMBad")
  }
  invisible(dyn.load(library))
}

# The finite-element matrices of a triangulation of the unit square with side^2 nodes. They are
# moved off their grid at random, and each cell is cut along a random diagonal.
spacetime_mesh <- function(side) {
  grid <- expand.grid(x = seq_len(side), y = seq_len(side))
  nodes <- (as.matrix(grid) + stats::runif(2 * side^2, -0.2, 0.2)) / side
  cell <- which(grid$x < side & grid$y < side)
  rising <- stats::runif(length(cell)) < 0.5
  corners <- rbind(
    cbind(cell, cell + 1, cell + side + rising),
    cbind(cell + side + 1, cell + side, cell + !rising)
  )
  # The edge opposite each corner.
  edges <- lapply(1:3, function(k) {
    nodes[corners[, k %% 3 + 1], ] - nodes[corners[, (k + 1) %% 3 + 1], ]
  })
  area <- abs(edges[[1]][, 1] * edges[[2]][, 2] - edges[[1]][, 2] * edges[[2]][, 1]) / 2
  pairs <- expand.grid(a = 1:3, b = 1:3)
  products <- mapply(function(a, b) rowSums(edges[[a]] * edges[[b]]) / (4 * area), pairs$a, pairs$b)
  stiffness <- Matrix::sparseMatrix(c(corners[, pairs$a]), c(corners[, pairs$b]), x = c(products))
  mass <- c(rowsum(rep(area / 3, 3), c(corners)))
  diagonal <- function(x) Matrix::sparseMatrix(seq_along(x), seq_along(x), x = x)
  matrices <- list(
    M0 = diagonal(mass), M1 = stiffness, M2 = stiffness %*% diagonal(1 / mass) %*% stiffness
  )
  lapply(matrices, methods::as, "TsparseMatrix")
}

# Counts at each node and time, from a field of range 0.3, deviation 0.7 and correlation 0.7.
spacetime_data <- function(side, times) {
  mesh <- spacetime_mesh(side)
  kappa <- sqrt(8) / 0.3
  rho <- 0.7
  space <- (kappa^4 * mesh$M0 + 2 * kappa^2 * mesh$M1 + mesh$M2) / (4 * pi * kappa^2 * 0.7^2)
  field <- stats::simulate(tilechol::cholesky(space, triangle = "lower", plan_for = 1), times)
  for (time in seq_len(times)[-1]) {
    field[, time] <- rho * field[, time - 1] + sqrt(1 - rho^2) * field[, time]
  }
  covariate <- stats::rnorm(length(field))
  count <- stats::rpois(length(field), exp(1 + 0.5 * covariate + field))
  list(count = count, covariate = covariate, mesh = mesh)
}

# The model for TMB. Further arguments go to MakeADFun().
spacetime_model <- function(data, ...) {
  parameters <- list(
    beta = c(0, 0), log_tau = -3, log_kappa = 2, atanh_rho = 0.5,
    field = matrix(0 * data$count, nrow(data$mesh$M0))
  )
  TMB::MakeADFun(data, parameters, random = "field", DLL = "spacetime", silent = TRUE, ...)
}
