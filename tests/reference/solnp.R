# Delete-one errors of MA_Ac and MA_H when a general-purpose optimiser, started from equal weights,
# chooses the weights. From the top of the repository: Rscript tests/reference/solnp.R

k_huber <- 1.345
psi <- function(t) 2 * pmin(pmax(t, -k_huber), k_huber)
rho <- function(t) ifelse(abs(t) <= k_huber, t^2, 2 * k_huber * abs(t) - k_huber^2)

methods <- list(
  MA_Ac = list(
    fit = function(X, y) suppressWarnings(quantreg::rq.fit(X, y)$coef),
    criterion = function(E, k) {
      r <- E[, ncol(E)]
      h <- IQR(r) / 2
      f <- mean(pmax(0, .75 * (1 - r^2 / (5 * h^2))) / (sqrt(5) * h))
      function(w) sum(abs(E %*% w)) + sum(w * k) / (2 * f)
    }
  ),
  MA_H = list(
    fit = function(X, y) suppressWarnings(MASS::rlm(X, y, scale.est = "Huber")$coef),
    criterion = function(E, k) {
      R2 <- apply(E, 2, function(e) 2 * mean(abs(outer(e, E[, ncol(E)], "+")) <= k_huber))
      scores <- t(t(matrix(psi(E), nrow(E))) * k / R2 / nrow(E))
      function(w) sum(rho(E %*% w)) + sum(psi(E %*% w) * (scores %*% w))
    }
  )
)

held_out_error <- function(i, X, y, method) {
  p <- ncol(X) - 1
  masks <- cbind(TRUE, as.matrix(expand.grid(rep(list(0:1), p)))[-1, p:1] == 1)
  masks <- masks[order(rowSums(masks)), ]
  M <- nrow(masks)
  coef <- apply(masks, 1, function(m) replace(numeric(p + 1), m, method$fit(X[-i, m], y[-i])))
  w <- Rsolnp::solnp(
    rep(1 / M, M), method$criterion(y[-i] - X[-i, ] %*% coef, rowSums(masks)),
    eqfun = sum, eqB = 1, LB = rep(0, M), UB = rep(1, M), control = list(trace = 0)
  )$pars
  abs(sum(w * (y[i] - t(coef) %*% X[i, ])))
}

line <- function(table, name, rows, columns = TRUE) {
  data <- as.matrix(read.csv(file.path("data/raw", paste0(name, ".csv"))))
  X <- cbind(1, data[, -1][, columns])
  errors <- sapply(methods, function(m) mean(sapply(rows, held_out_error, X, data[, 1], m)))
  c(table = table, round(errors, 4))
}

lines <- rbind(
  line(5, "hbk", 15:75), line(7, "stackloss", 1:20), line(9, "stackloss", 1:21),
  line(10, "fitness", (1:31)[-10], c(3, 1, 2, 5, 6, 4))
)
write.csv(lines, "tests/reference/solnp.csv", row.names = FALSE, quote = FALSE)

# Table 7 again with its predictors in every order, which only reorders the candidates.
orders <- list(c(1, 2, 3), c(1, 3, 2), c(2, 1, 3), c(2, 3, 1), c(3, 1, 2), c(3, 2, 1))
errors <- t(sapply(orders, function(columns) line(7, "stackloss", 1:20, columns)))
write.csv(
  data.frame(order = sapply(orders, paste, collapse = " "), errors[, -1]),
  "tests/reference/solnp_orders.csv", row.names = FALSE, quote = FALSE
)
