# India's National Stock Exchange: the daily "bhavcopy" of its cash market. SERIES is the market's
# segment, and a bond can have the same symbol as a share.
table: stocks
where: {SERIES: [EQ, BE]}
columns:
  date: {column: TIMESTAMP, format: "%d-%b-%Y"}
  security: SYMBOL
  close: CLOSE
  volume: TOTTRDQTY
  currency: {value: INR}
