# The dollar against six currencies, as a geometric mean with the weights of ICE's US Dollar Index.
# A weight is negative where the rate is quoted in dollars. It starts from 100, and has not been
# compared with the official levels.
#
# Data: the six exchange rates, as series.
DOLLAR_BASKET:
  type: formula
  calendar: weekdays
  base_date: 2015-01-02
  base_value: 100
  prices: {FX: [EURUSD, USDJPY, GBPUSD, USDCAD, USDSEK, USDCHF]}
  parameters: {weights: [-0.576, 0.136, -0.119, 0.091, 0.042, 0.036]}
  level: level[t-1] * product((FX / FX[t-1]) ** weights)
