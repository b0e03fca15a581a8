# The expected values in estimates.toml. Run in this folder: Rscript estimates.R
library(survival)
d <- read.csv("simulated-patients.csv")
d$treated <- as.integer(d$arm == "Active")
show <- function(name, effect, variance) cat(sprintf("%s %.12g %.12g\n", name, effect, sqrt(variance)))

welch <- t.test(d$score[d$treated == 1], d$score[d$treated == 0])
show("mean", -diff(welch$estimate), welch$stderr^2)

fit <- lm(score ~ treated + baseline, d)
x <- model.matrix(fit)
bread <- solve(crossprod(x))
hc2 <- bread %*% crossprod(x * resid(fit) / sqrt(1 - hatvalues(fit))) %*% bread
show("adjusted", coef(fit)[2], hc2[2, 2])

rate <- tapply(d$response, d$treated, mean)
show("risk", diff(rate), sum(rate * (1 - rate) / table(d$treated)))

cells <- table(d$treated, d$response)
show("odds", log(cells[1, 1] * cells[2, 2] / cells[1, 2] / cells[2, 1]), sum(1 / cells))

cox <- coxph(Surv(weeks, event) ~ treated, d, ties = "efron", eps = 1e-11)
show("hazard", -coef(cox), vcov(cox))
