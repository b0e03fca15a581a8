"""Every chart that can be asked for. Building one is quick, and draws nothing."""

from mgst_desktop.content.charts.effect_charts import (
    conditional_power_chart,
    forest_chart,
    power_chart,
    regions_chart,
    statistic_chart,
)
from mgst_desktop.content.charts.line_charts import (
    boundary_chart,
    designs_chart,
    sensitivity_chart,
    spending_chart,
)

__all__ = [
    "boundary_chart",
    "conditional_power_chart",
    "designs_chart",
    "forest_chart",
    "power_chart",
    "regions_chart",
    "sensitivity_chart",
    "spending_chart",
    "statistic_chart",
]
