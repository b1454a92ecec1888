# Three funds, weighted by the inverse of their volatility and scaled to a target each month: the
# simple form of risk parity. The weights are those of the day before the trade. It has no costs,
# and follows no published index.
#
# Data: the series SPY, TLT and GLD, and EFFR from `indexloom fetch`.
INVERSE_VOLATILITY:
  type: formula
  calendar: nyse
  base_date: 2010-01-29
  base_value: 100
  prices: {P: [SPY, TLT, GLD]}
  rates: {rate: EFFR}
  parameters: {target: 0.08, window: 63, max_leverage: 2}
  schedules: {rebalance: last business day}
  variables:
    inverse: 1 / std(ret(P), window)
    mix: inverse / total(inverse)
    weights: mix * min(max_leverage, target / risk(mix, 252 * covariance(ret(P), window)))
    units: at(weights[t-1] * level / P, rebalance)
    interest: (level[t-1] - total(units * P[t-1])) * rate[t-1] * days / 360
  level: level[t-1] + total(units * (P - P[t-1])) + interest
