# A fund's holdings, with the weights under a heading of their own. `Shares` are the fund's, and are
# left out. The file has no date: put one in its name, or give --day.
table: universe
rules: holdings
columns:
  security: Ticker
  issuer: Holding name
  weight: "% of market value"
