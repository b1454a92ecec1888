# The S&P 500 Futures Index, excess return: the nearest quarterly E-mini, rolled at one close.
# The day of the roll is the one that fits the official levels.
#
# Data: CME's settlements of the ES contracts.
SPXFP:
  type: futures_roll
  name: S&P 500 Futures
  calendar: nyse
  base_date: 2018-02-05
  base_value: 238.64   # the official level of that day
  root: ES
  months: [H, M, U, Z]
  expiry: third friday
  roll: {before_expiry: 5}
