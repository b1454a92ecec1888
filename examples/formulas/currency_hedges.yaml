# A euro index for a dollar investor, hedged with one-month forwards that are sold at each month's end.
# They follow the usual pattern of providers' hedged indices, and no published one. The open forward
# is valued on a straight line between spot and the month's forward, with no settlement lag.
#
# Data: the series SX5E in euros, and EURUSD and EURUSD_1M (the outright forward) in dollars for a euro.
MONTHLY_HEDGED:
  type: formula
  calendar: nyse
  base_date: 2015-01-30
  base_value: 100
  prices: &market {local: SX5E, spot: EURUSD, forward: EURUSD_1M}
  schedules: {reset: last business day}
  variables:
    unhedged: local * spot
    share_left: (next(reset) - today) / (next(reset) - last(reset))
    open_forward: spot + (forward - spot) * share_left
    # The euros to sell are counted on the day before the reset.
    euros_sold: at(level[t-1] / spot[t-1], reset)
  level: at(level / unhedged, reset) * unhedged + euros_sold * (at(forward, reset) - open_forward)

# The same, with the euros sold following the local index each day.
DAILY_HEDGED:
  type: formula
  calendar: nyse
  base_date: 2015-01-30
  base_value: 100
  prices: *market
  schedules: {reset: last business day}
  initial: {hedge_points: 0}
  variables:
    unhedged: local * spot
    share_left: (next(reset) - today) / (next(reset) - last(reset))
    open_forward: spot + (forward - spot) * share_left
    opened_at: forward[t-1] if on(reset)[t-1] else open_forward[t-1]
    euros_sold: at(level / unhedged, reset) * local[t-1]
    so_far: 0 if on(reset)[t-1] else hedge_points[t-1]
    hedge_points: so_far + euros_sold * (opened_at - open_forward) if today > last(reset) else 0
  level: at(level / unhedged, reset) * unhedged + hedge_points
