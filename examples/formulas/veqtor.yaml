# S&P 500 Dynamic VEQTOR, total return: equities and VIX futures, weighted by realised volatility and
# by the trend of implied volatility. After a week's loss of 2%, it moves into cash.
# The rule is stated from memory of the methodology. Its two-day lag, and that the loss is measured
# above cash, are what fits the official levels.
#
# Data: the series SPX, SPXT, SPVXSTR and VIX, and overnight dollar LIBOR as LIBOR_ON.
SPVQDTR:
  type: formula
  name: S&P 500 Dynamic VEQTOR Total Return
  calendar: nyse
  base_date: 2005-12-20
  base_value: 100000
  prices: {price_index: SPX, equity: SPXT, vix_futures: SPVXSTR}
  factors: {vix: VIX}
  rates: {libor: LIBOR_ON}
  parameters:
    stop_loss: 0.02
    volatility_edges: [0.10, 0.20, 0.35, 0.45]
    # The weight of VIX futures in each band of realised volatility.
    in_downtrend: [0.025, 0.025, 0.10, 0.15, 0.25]
    without_trend: [0.025, 0.10, 0.15, 0.25, 0.40]
    in_uptrend: [0.10, 0.15, 0.25, 0.40, 0.40]
  initial: {excess_return_index: 1}
  variables:
    volatility: sqrt(252 * mean(log(1 + ret(price_index)) ** 2, 22))
    days_up: sum(mean(vix, 5) >= mean(vix, 20), 10)
    by_band: in_uptrend if days_up == 10 else in_downtrend if days_up == 0 else without_trend
    vix_weight: lookup(volatility, volatility_edges, by_band)
    interest: libor[t-1] * days / 360
    excess_return_index: excess_return_index[t-1] * (1 + ret(level) - interest)
    in_cash: excess_return_index / excess_return_index[t-5] <= 1 - stop_loss
    invested_return: ret(equity) + vix_weight[t-2] * (ret(vix_futures) - ret(equity))
  level: level[t-1] * (1 + (interest if in_cash[t-2] else invested_return))
