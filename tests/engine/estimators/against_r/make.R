# Writes simulated.csv (simulated patients) and expected.csv from R's lm, sandwich and survival.
# Run from this folder: Rscript make.R
library(survival)
library(sandwich)

set.seed(20240607)
n <- 90
d <- data.frame(treated = rbinom(n, 1, 0.6), age = round(rnorm(n, 60, 9)), site = sample(3, n, TRUE))
frailty <- rnorm(n)
d$score <- round(0.4 * d$treated + 0.05 * d$age + d$site + frailty * (1 + d$treated), 2)
d$response <- rbinom(n, 1, plogis(frailty + 0.5 * d$treated))
d$days <- round(rexp(n, exp(0.03 * (d$age - 60) - 0.5 * d$treated - 0.6 * frailty) / 300), 1)
d$months <- floor(d$days / 120) # heavily tied, with events at time 0
d$event <- rbinom(n, 1, 0.75)
for (name in c("age", "site", "score", "response", "event")) d[sample(n, 4), name] <- NA
write.csv(d, "simulated.csv", row.names = FALSE, quote = FALSE)

padded <- function(fit, values) replace(numeric(n), as.integer(rownames(model.frame(fit))), values)

linear <- function(formula) {
  fit <- lm(formula, d)
  x <- model.matrix(fit)
  weights <- solve(crossprod(x), t(x))["treated", ]
  g <- (diag(nrow(x)) - x %*% solve(crossprod(x), t(x))) * weights^2 / (1 - hatvalues(fit))
  list(
    theta = coef(fit)[["treated"]], variance = vcovHC(fit, "HC2")["treated", "treated"],
    influence = padded(fit, weights * resid(fit)), df = sum(diag(g))^2 / sum(g * t(g))
  )
}

logistic <- function(formula) {
  fit <- glm(formula, binomial, d, control = list(epsilon = 1e-15))
  list(
    theta = coef(fit)[["treated"]], variance = vcov(fit)["treated", "treated"],
    influence = padded(fit, (estfun(fit) %*% vcov(fit))[, "treated"]), df = NA
  )
}

cox <- function(formula) {
  fit <- coxph(formula, d, ties = "efron", model = TRUE, eps = 1e-11, toler.chol = 1e-13)
  list(
    theta = -coef(fit)[["treated"]], variance = vcov(fit)["treated", "treated"],
    influence = padded(fit, -as.matrix(resid(fit, "dfbeta"))[, 1]), df = NA
  )
}

fits <- list(
  plain = modifyList(linear(score ~ treated), list(df = t.test(score ~ treated, d)$parameter[[1]])),
  adjusted = linear(score ~ treated + age + factor(site)),
  odds = logistic(response ~ treated),
  cox = cox(Surv(days, event) ~ treated),
  cox_tied = cox(Surv(months, event) ~ treated),
  cox_tied_adjusted = cox(Surv(months, event) ~ treated + age + factor(site))
)
errors <- sqrt(sapply(fits, `[[`, "variance"))
sigma <- cov2cor(crossprod(sapply(fits, `[[`, "influence"))) * outer(errors, errors)
expected <- cbind(theta = sapply(fits, `[[`, "theta"), df = sapply(fits, `[[`, "df"), sigma)
write.csv(expected, "expected.csv", row.names = FALSE, quote = FALSE)
print(survfit(Surv(days, event) ~ treated, d), digits = 10)
