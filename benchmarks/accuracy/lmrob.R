# The R side of real.py and ordinary.py.
#   export FOLDER   writes robustbase's sets as GROUP-NAME.csv, response first; prints the versions
#   errors FILE     reads the columns fold, response, predictors; prints lmrob's held-out errors,
#                   NaN where it fails; a third argument names one of lmrob's settings
library(robustbase)
arguments <- commandArgs(trailingOnly = TRUE)

sets <- list(
  classic = list(
    aircraft = Y ~ ., cloud = CloudPoint ~ ., coleman = Y ~ ., delivery = delTime ~ .,
    education = Y ~ X1 + X2 + X3, heart = clength ~ ., pension = Reserves ~ .,
    phosphor = plant ~ ., salinity = Y ~ ., starsCYG = log.light ~ ., telef = Calls ~ .,
    wood = y ~ .
  ),
  further = list(
    airmay = Y ~ ., alcohol = logSolubility ~ ., Animals2 = log(brain) ~ log(body),
    kootenay = Newgate ~ ., lactic = Y ~ ., milk = X1 ~ ., pilot = Y ~ .,
    pulpfiber = Y1 ~ X1 + X2 + X3 + X4, toxicity = toxicity ~ .
  )
)

if (arguments[1] == "export") {
  for (group in names(sets)) for (name in names(sets[[group]])) {
    data(list = name)
    file <- file.path(arguments[2], sprintf("%s-%s.csv", group, name))
    write.csv(model.frame(sets[[group]][[name]], get(name)), file, row.names = FALSE)
  }
  cat(sprintf("R %s with robustbase %s", getRversion(), packageVersion("robustbase")))
} else {
  table <- as.matrix(read.table(arguments[2]))
  y <- table[, 2]
  X <- cbind(1, table[, -(1:2)])
  set.seed(1)
  control <- if (is.na(arguments[3])) lmrob.control() else lmrob.control(arguments[3])
  control$cov <- "none"
  errors <- y
  for (fold in unique(table[, 1])) {
    out <- table[, 1] == fold
    fit <- function() coef(suppressWarnings(lmrob(y[!out] ~ X[!out, ] - 1, control = control)))
    b <- tryCatch(fit(), error = function(e) rep(NaN, ncol(X)))
    errors[out] <- y[out] - X[out, , drop = FALSE] %*% b
  }
  cat(sprintf("%.17g", errors))
}
