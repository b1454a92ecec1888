# Exchange rates as Brazil's central bank writes them: no headings, and dates without separators.
# Column 6 is the selling rate.
table: series
header: 0
delimiter: ";"
decimal: ","
columns:
  date: {column: 1, format: "%d%m%Y"}
  series: {column: 4, rename: {USD: USDBRL, EUR: EURBRL}}
  close: 6
