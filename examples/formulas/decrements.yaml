# Two decrement indices: a total return index, less a fixed yearly dividend. Providers sell both forms
# for structured notes. The one in points is not proportional to its level, so its base value matters.
# Neither is a published index.
#
# Data: the series SPXT, any total return index.
DECREMENT_5_PERCENT:
  type: formula
  calendar: nyse
  base_date: 2010-01-04
  base_value: 1000
  prices: {U: SPXT}
  parameters: {decrement: 0.05}
  level: level[t-1] * (U / U[t-1] - decrement * days / 365)

DECREMENT_50_POINTS:
  type: formula
  calendar: nyse
  base_date: 2010-01-04
  base_value: 1000
  prices: {U: SPXT}
  parameters: {points: 50}
  level: level[t-1] * U / U[t-1] - points * days / 365
