# The S&P 500 VIX Short-Term Futures Index, excess return. Each close sells a little of the first
# contract and buys the second, which keeps the maturity at one month.
#
# Data: Cboe's settlements of the VX contracts. Divide those before 2007-03-26 by 10, since the
# contract was rescaled on that day.
SPVXSP:
  type: futures_roll
  name: S&P 500 VIX Short-Term Futures
  calendar: nyse
  base_date: 2007-01-31
  base_value: 39128.3075   # the official level of that day
  root: VX
  expiry: vix
  roll:
    daily: [1, 2]
    # The exchange closed at short notice, and the roll went on counting these days.
    counted_closures: [2007-01-02, 2012-10-29, 2012-10-30, 2018-12-05]
