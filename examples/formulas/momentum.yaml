# Each month, the two of five funds that rose most from twelve months ago to one month ago, in equal
# weights: momentum as the academic papers measure it. It has no costs, and follows no published index.
#
# Data: the five series, from a year before the base date.
MOMENTUM:
  type: formula
  calendar: nyse
  base_date: 2010-01-29
  base_value: 100
  prices: {P: [SPY, QQQ, TLT, GLD, DBC]}
  parameters: {chosen: 2, lookback: 252, skipped: 21}
  schedules: {rebalance: last business day}
  variables:
    weights: (rank(P[t-skipped] / P[t-lookback]) <= chosen) / chosen
    units: at(weights * level / P, rebalance)
  level: total(units * P)
