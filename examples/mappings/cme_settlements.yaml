# CME Group's CSV of all of an exchange's settlements. List the products that you need.
table: futures
where: {PRODUCT SYMBOL: [CL, NG]}
columns:
  date: {column: TRADEDATE, format: "%m/%d/%Y"}
  root: PRODUCT SYMBOL
  month: CONTRACT MONTH
  year: CONTRACT YEAR
  settle: SETTLE
