"""Design files that use calendar time, claims and harm boundaries."""

import tomllib

_BY_EVENTS = """
name = "Progression-free survival"
[[endpoints]]
name = "pfs"
type = "survival"
better = "higher"
median = 9.4
target = 0.6
dropout_rate = 0.019
[hypothesis]
statistic = "z(pfs)"
[accrual]
durations = [24]
[monitoring]
alpha = 0.0125
beta = 0.05
n_max = 199
look_events = { pfs = [176, 235] }
spend_by = "pfs"
alpha_spending = { family = "obrien-fleming" }
beta_spending = { family = "hwang-shih-decani", parameter = -10 }
"""

_WITH_CLAIMS = """
name = "Blood pressure and stroke"
[[endpoints]]
name = "bp"
label = "Systolic pressure"
unit = "mmHg"
better = "lower"
target = -3
sd = 15
harm = { alpha = 0.025, spending = { family = "obrien-fleming" } }
[[endpoints]]
name = "death"
role = "secondary"
type = "survival"
better = "higher"
harm = { alpha = 0.1, spending = { family = "power", parameter = 1 } }
[[endpoints]]
name = "stroke"
type = "survival"
better = "higher"
target = 0.7
event_probability = 0.3
[hypothesis]
statistic = "z(bp) + z(stroke)"
correlation = [[1, -0.2], [-0.2, 1]]
[monitoring]
alpha = 0.025
beta = 0.1
timing = [0.5, 1]
futility = "none"
alpha_spending = { family = "obrien-fleming" }
[claims]
procedure = "graph"
weights = [0.0, 1.0]
transitions = [[0, 0], [1.0, 0]]
"""


def by_events():
    return tomllib.loads(_BY_EVENTS)


def with_claims():
    return tomllib.loads(_WITH_CLAIMS)
