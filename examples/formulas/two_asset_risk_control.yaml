# As much equity as the target allows, and the rest in bonds: the pattern of second-generation risk
# control indices. The equity weight is the larger root of "variance of the mix = target squared".
# Where no mix meets the target, cash takes the bonds' place. It follows no published index.
#
# Data: the series SPY and IEF, and EFFR from `indexloom fetch`.
TWO_ASSET_RISK_CONTROL:
  type: formula
  calendar: nyse
  base_date: 2010-01-04
  base_value: 100
  prices: {equity: SPY, bonds: IEF}
  rates: {rate: EFFR}
  parameters: {target: 0.10, window: 60}
  variables:
    matrix: 252 * covariance(ret([equity, bonds]), window)
    # That variance is a w² + 2 b w + c, for an equity weight w.
    a: risk([1, -1], matrix) ** 2
    b: total(item(matrix, 2) * [1, -1])
    c: risk([0, 1], matrix) ** 2
    root: (sqrt(b ** 2 - a * (c - target ** 2)) - b) / a
    has_mix: defined(root) and root >= 0
    equity_weight: min(1, root if has_mix else target / risk([1, 0], matrix))
    rest_return: ret(bonds) if has_mix[t-2] else rate[t-1] * days / 360
  level: level[t-1] * (1 + equity_weight[t-2] * ret(equity) + (1 - equity_weight[t-2]) * rest_return)
