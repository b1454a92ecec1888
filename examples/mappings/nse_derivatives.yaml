# The same exchange's file of futures and options. Only the expiry says which contract a row is.
# This takes the index futures; FUTSTK has those on stocks.
table: futures
where: {INSTRUMENT: FUTIDX}
columns:
  date: {column: TIMESTAMP, format: "%d-%b-%Y"}
  root: SYMBOL
  delivery: {column: EXPIRY_DT, format: "%d-%b-%Y"}
  settle: SETTLE_PR
