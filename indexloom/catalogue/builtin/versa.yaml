# The Versa methodology names no index and gives no parameter. This family shows its three layers,
# with funds standing in for the underlying indices.
VERSA_EQUITY:
  <<: &versa
    family: versa
    caveat: illustrative
    calendar: nyse
    base_date: 2007-01-03
    base_value: 100
  name: Versa US Equity 10%
  type: vol_target
  underlying: SPY
  target: 0.10
  max_exposure: 1.5
  index_type: III
  cash: FEDFUNDS_TR
  cost_rate: 0.0001
  volatility: {type: high_low, selection: average}
  direction:
    sign: -1
    signals:
      - {type: negative_momentum, days: 20}
      - {type: increasing_volatility, lookback: 20, average_window: 120, sigma_window: 120}

VERSA_GOLD:
  <<: &smoothed
    <<: *versa
    type: vol_target
    target: 0.10
    max_exposure: 1.5
    cost_rate: 0.0001
    volatility: {type: ewma, short_lambda: 0.93, long_lambda: 0.97, initial: 0.10}
  name: Versa Gold 10%
  underlying: GLD
  index_type: III
  cash: FEDFUNDS_TR

VERSA_DOLLAR:
  <<: *smoothed
  name: Versa US Dollar 10%
  underlying: DXY
  threshold: {type: absolute, value: 0.05}

VERSA_TREASURY:
  <<: *versa
  name: Versa Dynamic Treasury 10%
  type: dynamic_treasury
  funding_rate: EFFR
  constituents:
    - {name: IEF, target: 0.10, max_weight: 2, cost_rate: 0.0001, floor: 0}
    - {name: SHY, target: 0.10, max_weight: 4, cost_rate: 0.00005, ceiling: 0}
  direction:
    long_yield: DGS10
    short_yield: DGS2
    signals:
      - {type: yield_momentum, lookback: 20, days: 20, sigma_window: 250}
      - {type: curve_momentum, lookback: 20, days: 20, sigma_window: 250}

VERSA_BASKET:
  <<: *versa
  name: Versa Multi-Asset Basket
  type: basket
  base_date: 2007-02-01
  rebalance: monthly
  determination_lag: 1
  constituents:
    - {name: VERSA_EQUITY, weight: 0.5, funded: false}
    - {name: VERSA_TREASURY, weight: 0.3, funded: false}
    - {name: VERSA_GOLD, weight: 0.1, funded: false, weighting: signal}
    - {name: VERSA_DOLLAR, weight: 0.1, funded: false, weighting: signal}

VERSA_10:
  <<: *smoothed
  name: Versa Multi-Asset 10%
  base_date: 2007-03-01
  underlying: VERSA_BASKET
  max_exposure: 2
  deduction: 0.005
