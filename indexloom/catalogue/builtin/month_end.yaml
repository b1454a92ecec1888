BEOML1EV:
  type: month_end_futures
  name: Bloomberg End of Month 5Y UST Future Lever 1 Capped Volatility Excess Return
  family: month_end
  calendar: cbot_rates
  currency: USD
  base_date: 2000-01-03
  base_value: 100
  commencement_date: 2024-09-09
  root: FV
  months: [H, M, U, Z]
  entry_days: 3
  leverage: 1
  target: 0.05
  windows: [10, 60, 120]
  min_factor: 0
  max_factor: 1
  cost_points: 0.00390625
