library(testthat)
library(tilechol)

test_check("tilechol")
