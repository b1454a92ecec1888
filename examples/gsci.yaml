# Nine single commodities of the S&P GSCI, excess return. They roll as Bloomberg's do, on tables of
# their own, and each day's level is rounded to seven significant digits.
#
# Data: each root's settlements, from the exchange or a vendor. Load the grains' limits too: wheat's
# roll was held on 2010-08-06, and that of soybeans on 2010-10-08.
# Each base value is the official level of its day.
SPGCCLP: &monthly
  type: futures_roll
  name: S&P GSCI Crude Oil
  calendar: bcom
  base_date: 2007-01-31
  base_value: 783.0316
  significant_digits: 7
  root: CL
  contracts: [G, H, J, K, M, N, Q, U, V, X, Z, F]

SPGCNGP: {<<: *monthly, name: S&P GSCI Natural Gas, root: NG, base_value: 734.9208}
SPGCHUP: {<<: *monthly, name: S&P GSCI Unleaded Gasoline, root: XB, base_value: 936.479}
SPGCHOP: {<<: *monthly, name: S&P GSCI Heating Oil, root: HO, base_date: 2009-06-30, base_value: 297.0292}

SPGCBRP:
  <<: *monthly
  name: S&P GSCI Brent Crude
  base_value: 649.0884
  root: CO
  contracts: [H, J, K, M, N, Q, U, V, X, Z, F, G]

SPGCCNP: &grain
  <<: *monthly
  name: S&P GSCI Corn
  base_date: 2009-12-01
  base_value: 11.54399
  root: C
  contracts: [H, H, K, K, N, N, U, U, Z, Z, Z, H]

SPGCWHP: {<<: *grain, name: S&P GSCI Wheat, root: W, base_value: 24.19174}

SPGCSOP:
  <<: *grain
  name: S&P GSCI Soybeans
  base_value: 310.5919
  root: S
  contracts: [H, H, K, K, N, N, X, X, X, X, F, F]

SPGCGCP:
  <<: *monthly
  name: S&P GSCI Gold
  base_date: 2012-03-14
  base_value: 140.1873
  root: GC
  contracts: [G, J, J, M, M, Q, Q, Z, Z, Z, Z, G]
