# Writes the simulated patients of models.toml, and prints its expected values.
# Run in this folder: Rscript models.R
library(survival)
library(MASS)
library(nlme)

set.seed(20250402)
n <- 120
treated <- rbinom(n, 1, 0.5)
frailty <- rnorm(n)
d <- data.frame(
  subject = sprintf("SIM-%03d", 1:n), arm = c("Placebo", "Active")[treated + 1],
  region = sample(c("East", "North", "West"), n, TRUE), baseline = round(rnorm(n, 50, 8)),
  response = rbinom(n, 1, plogis(frailty + 0.8 * treated - 0.6)),
  weeks = ceiling(rexp(n, exp(-0.6 * treated - 0.5 * frailty) / 20)), event = rbinom(n, 1, 0.8),
  years = round(runif(n, 0.4, 2), 2)
)
d$attacks <- rpois(n, d$years * exp(0.6 - 0.5 * treated - 0.6 * frailty))
long <- cbind(d[rep(1:n, each = 3), 1:4], k = 1:3)
long$visit <- paste("Week", 4 * long$k)
own <- rep(4 * frailty, each = 3) + long$k * (long$arm == "Active")
long$score <- round(0.6 * long$baseline + own + rnorm(3 * n, 0, 2 + long$k), 1)
long <- long[long$k <= rep(sample(3, n, TRUE, c(0.2, 0.2, 0.6)), each = 3), ]
write.csv(d, "simulated-models.csv", row.names = FALSE, quote = FALSE)
write.csv(long[names(long) != "k"], "simulated-visits.csv", row.names = FALSE, quote = FALSE)

show <- function(name, effect, variance) cat(sprintf("%s %.12g %.12g\n", name, effect[1], sqrt(variance[1])))
time <- Surv(d$weeks, d$event)

cox <- coxph(time ~ treated + strata(region), d, ties = "breslow", eps = 1e-11)
show("cox", -coef(cox), vcov(cox))
test <- survdiff(time ~ treated + strata(region), d)
show("logrank", sum((test$exp - test$obs)[2, ]) / test$var[2, 2], 1 / test$var[2, 2])
areas <- summary(survfit(time ~ treated), rmean = 26)$table
show("rmst", diff(areas[, "rmean"]), sum(areas[, "se(rmean)"]^2))
nb <- glm.nb(attacks ~ treated + baseline + offset(log(years)), d, control = glm.control(1e-12, 200))
show("count", -coef(nb)[2], vcov(nb)[2, 2])

tight <- glm.control(1e-14, 200)
ratio <- glm(response ~ treated, binomial("log"), d, start = c(-1, 0), control = tight)
show("ratio", coef(ratio)[2], vcov(ratio)[2, 2])

cells <- table(treated, d$response, d$region)
mh <- mantelhaen.test(cells, correct = FALSE)
show("mh_odds", log(mh$estimate), (diff(log(mh$conf.int)) / 2 / qnorm(0.975))^2)
x0 <- cells[1, 2, ]; x1 <- cells[2, 2, ]; n0 <- colSums(cells[1, , ]); n1 <- colSums(cells[2, , ])
size <- n0 + n1; w <- n0 * n1 / size
delta <- weighted.mean(x1 / n1 - x0 / n0, w)
sato <- delta * (n1^2 * x0 - n0^2 * x1 + n1 * n0 * (n0 - n1) / 2) / size^2 +
  (x1 * (n0 - x0) + x0 * (n1 - x1)) / 2 / size
show("mh_difference", delta, sum(sato) / sum(w)^2)
sums <- c(sum(x1 * n0 / size), sum(x0 * n1 / size))
show("mh_ratio", log(sums[1] / sums[2]), sum((w * (x0 + x1) - x0 * x1) / size) / prod(sums))
show("cmh", delta, delta^2 / mh$statistic)

crude <- diff(tapply(d$response, treated, mean))
show("pooled", crude, crude^2 / prop.test(table(treated, d$response), correct = FALSE)$statistic)
null <- glm(response ~ offset(-0.1 * treated), binomial("identity"), d, start = 0.5, control = tight)
rates <- tapply(fitted(null), treated, mean)
show("margin", crude, sum(rates * (1 - rates) / table(treated)))

fit <- glm(response ~ treated + baseline + region, binomial, cbind(d, treated), control = tight)
mu <- sapply(0:1, function(a) predict(fit, transform(d, treated = a), "response"))
in_arm <- cbind(1 - treated, treated)
influence <- sweep(in_arm, 2, colMeans(in_arm), "/") * (d$response - mu) + mu
show("standardised", diff(colMeans(mu)), var(influence[, 2] - influence[, 1]) / n)

long$visit <- relevel(factor(long$visit), "Week 12")
mmrm <- gls(
  score ~ I(arm == "Active") * visit + baseline * visit + region, long,
  corSymm(form = ~ k | subject), varIdent(form = ~ 1 | k),
  control = glsControl(msTol = 1e-14, tolerance = 1e-12, msMaxIter = 500)
)
show("mmrm", coef(mmrm)[2], vcov(mmrm)[2, 2])
