# Three commodities, reset to target weights each January. The weights are invented.
#
# Data: the settlements of CL, NG and GC, from 2020-01-07, when the first weights are set.
THREE_COMMODITIES:
  type: futures_basket
  name: Crude, gas and gold by target weights
  calendar: bcom
  base_date: 2020-01-31
  base_value: 100
  commodities:
    - root: CL
      contracts: [H, H, K, K, N, N, U, U, X, X, F, F]
      weights: {2020: 0.5, 2021: 0.4, 2022: 0.4}
    - root: NG
      contracts: [H, H, K, K, N, N, U, U, X, X, F, F]
      weights: {2020: 0.2, 2021: 0.2, 2022: 0.25}
    - root: GC
      contracts: [G, J, J, M, M, Q, Q, Z, Z, Z, Z, G]
      weights: {2020: 0.3, 2021: 0.4, 2022: 0.35}
