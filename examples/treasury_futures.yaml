# Ten-year Treasury note futures, rolled before a long position can be told to take delivery.
# It follows no published index.
#
# Data: CBOT's settlements of the TY contracts, as decimals.
TY_ROLLED:
  type: futures_roll
  name: Ten-year Treasury futures, rolled before first notice
  calendar: nyse
  base_date: 2020-01-02
  base_value: 100
  root: TY
  months: [H, M, U, Z]
  # First notice, on the last business day before the delivery month, stands for the expiry.
  expiry: {day: last business day, months_before: 1}
  roll: {before_expiry: 4, days: 3}
