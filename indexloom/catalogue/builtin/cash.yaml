# Stands in for the Bloomberg Fed Funds Effective Rate Total Return Index, whose rules we lack.
FEDFUNDS_TR:
  type: cash
  name: Fed Funds Effective Rate Total Return
  family: cash
  caveat: stand-in
  calendar: weekdays
  base_date: 2000-01-03
  base_value: 100
  rate: EFFR
