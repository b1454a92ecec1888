# In equities after five closes above their 200-day mean, and in cash after five below it. In between,
# it stays where it is. It trades a day after the signal, at no cost, and follows no published index.
#
# Data: the series SPXT, and EFFR from `indexloom fetch`.
TREND_SWITCH:
  type: formula
  calendar: nyse
  base_date: 2010-01-04
  base_value: 100
  prices: {U: SPXT}
  rates: {rate: EFFR}
  parameters: {window: 200, closes: 5}
  initial: {exposure: 0}
  variables:
    above: sum(U > mean(U, window), closes)
    exposure: 1 if above == closes else 0 if above == 0 else exposure[t-1]
  level: level[t-1] * (1 + (ret(U) if exposure[t-2] else rate[t-1] * days / 360))
