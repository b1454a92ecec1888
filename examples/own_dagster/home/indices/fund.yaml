FUND_2X: {type: leveraged, calendar: nyse, base_date: 2024-01-02, base_value: 1000,
  publish_decimals: 2, underlying: FUND, factor: 2}
