indices: [FUND_2X]
dagster:
  upstream: {FUND: vendor/fund_prices}
