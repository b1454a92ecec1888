# Constant proportion portfolio insurance: the exposure is a multiple of the cushion above a floor,
# and the floor is a share of the highest level so far. A fall of more than 1 / multiple in one day
# breaks the floor, which an issuer would have to make good. It follows no published index.
#
# Data: the series SPXT, and EFFR from `indexloom fetch`.
PROTECTED_NOTE:
  type: formula
  calendar: nyse
  base_date: 2010-01-04
  base_value: 100
  prices: {U: SPXT}
  rates: {rate: EFFR}
  parameters: {protection: 0.85, multiple: 5}
  initial: {peak: 0}
  variables:
    peak: max(peak[t-1], level)
    cushion: max(0, 1 - protection * peak / level)
    exposure: min(1, multiple * cushion)
    interest: rate[t-1] * days / 360
  level: level[t-1] * (1 + interest + exposure[t-1] * (ret(U) - interest))
