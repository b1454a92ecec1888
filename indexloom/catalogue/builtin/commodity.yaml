# The Bloomberg Single Commodity, Leveraged and Inverse Indices: Tables 1 and 3 of their methodology.

BNGSE:
  <<: &ng
    family: energy
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg Natural Gas Single ER
  base_value: 100
  root: NG
  contracts: [G, H, J, K, M, N, Q, U, V, X, Z, F]
BNGST: {<<: *ng, name: Bloomberg Natural Gas Single TR,
  type: bill_total_return, base_value: 100, underlying: BNGSE, rate: USB3MTA}
BNGSIE: {<<: *ng, name: Bloomberg Natural Gas Single Inverse ER,
  type: leveraged, base_value: 10000, underlying: BNGSE, factor: -1}
BNGSIT: {<<: *ng, name: Bloomberg Natural Gas Single Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BNGSIE, rate: USB3MTA}
BNGS15LE: {<<: *ng, name: Bloomberg Natural Gas Single 1.5X Leveraged ER, commencement_date: 2024-04-16,
  type: leveraged, base_value: 10000, underlying: BNGSE, factor: 1.5}
BNGS15LT: {<<: *ng, name: Bloomberg Natural Gas Single 1.5X Leveraged TR, commencement_date: 2024-04-16,
  type: bill_total_return, base_value: 10000, underlying: BNGS15LE, rate: USB3MTA}
BNGS15IE: {<<: *ng, name: Bloomberg Natural Gas Single 1.5X Inverse ER, commencement_date: 2024-04-16,
  type: leveraged, base_value: 10000, underlying: BNGSE, factor: -1.5}
BNGS15IT: {<<: *ng, name: Bloomberg Natural Gas Single 1.5X Inverse TR, commencement_date: 2024-04-16,
  type: bill_total_return, base_value: 10000, underlying: BNGS15IE, rate: USB3MTA}
BNGS2LE: {<<: *ng, name: Bloomberg Natural Gas Single 2X Leveraged ER, commencement_date: 2022-08-26,
  type: leveraged, base_value: 10000, underlying: BNGSE, factor: 2}
BNGS2LT: {<<: *ng, name: Bloomberg Natural Gas Single 2X Leveraged TR, commencement_date: 2022-08-26,
  type: bill_total_return, base_value: 10000, underlying: BNGS2LE, rate: USB3MTA}
BNGS2IE: {<<: *ng, name: Bloomberg Natural Gas Single 2X Inverse ER, commencement_date: 2022-08-26,
  type: leveraged, base_value: 10000, underlying: BNGSE, factor: -2}
BNGS2IT: {<<: *ng, name: Bloomberg Natural Gas Single 2X Inverse TR, commencement_date: 2022-08-26,
  type: bill_total_return, base_value: 10000, underlying: BNGS2IE, rate: USB3MTA}

BCLSE:
  <<: &cl
    family: energy
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg WTI Crude Oil Single ER
  base_value: 100
  root: CL
  contracts: [G, H, J, K, M, N, Q, U, V, X, Z, F]
BCLST: {<<: *cl, name: Bloomberg WTI Crude Oil Single TR,
  type: bill_total_return, base_value: 100, underlying: BCLSE, rate: USB3MTA}
BCLS2LE: {<<: *cl, name: Bloomberg WTI Single 2X Leveraged ER,
  type: leveraged, base_value: 10000, underlying: BCLSE, factor: 2}
BCLS2LT: {<<: *cl, name: Bloomberg WTI Single 2X Leveraged TR,
  type: bill_total_return, base_value: 10000, underlying: BCLS2LE, rate: USB3MTA}
BCLSIE: {<<: *cl, name: Bloomberg WTI Single Inverse ER,
  type: leveraged, base_value: 10000, underlying: BCLSE, factor: -1}
BCLSIT: {<<: *cl, name: Bloomberg WTI Single Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BCLSIE, rate: USB3MTA}
BCLS2IE: {<<: *cl, name: Bloomberg WTI Single 2X Inverse ER,
  type: leveraged, base_value: 10000, underlying: BCLSE, factor: -2}
BCLS2IT: {<<: *cl, name: Bloomberg WTI Single 2X Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BCLS2IE, rate: USB3MTA}

BWHSE:
  <<: &w
    family: grains
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg Wheat Single ER
  base_value: 100
  root: W
  contracts: [H, H, K, K, N, N, U, U, Z, Z, Z, H]
BWHST: {<<: *w, name: Bloomberg Wheat Single TR,
  type: bill_total_return, base_value: 100, underlying: BWHSE, rate: USB3MTA}
BWHS2LE: {<<: *w, name: Bloomberg Wheat Single 2X Leveraged ER,
  type: leveraged, base_value: 10000, underlying: BWHSE, factor: 2}
BWHS2LT: {<<: *w, name: Bloomberg Wheat Single 2X Leveraged TR,
  type: bill_total_return, base_value: 10000, underlying: BWHS2LE, rate: USB3MTA}
BWHS2IE: {<<: *w, name: Bloomberg Wheat Single 2X Inverse ER,
  type: leveraged, base_value: 10000, underlying: BWHSE, factor: -2}
BWHS2IT: {<<: *w, name: Bloomberg Wheat Single 2X Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BWHS2IE, rate: USB3MTA}

BSYSE:
  <<: &s
    family: grains
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg Soybean Single ER
  base_value: 100
  root: S
  contracts: [H, H, K, K, N, N, X, X, X, X, F, F]
BSYST: {<<: *s, name: Bloomberg Soybean Single TR,
  type: bill_total_return, base_value: 100, underlying: BSYSE, rate: USB3MTA}
BSYS2LE: {<<: *s, name: Bloomberg Soybean Single 2X Leveraged ER,
  type: leveraged, base_value: 10000, underlying: BSYSE, factor: 2}
BSYS2LT: {<<: *s, name: Bloomberg Soybean Single 2X Leveraged TR,
  type: bill_total_return, base_value: 10000, underlying: BSYS2LE, rate: USB3MTA}
BSYS2IE: {<<: *s, name: Bloomberg Soybean Single 2X Inverse ER,
  type: leveraged, base_value: 10000, underlying: BSYSE, factor: -2}
BSYS2IT: {<<: *s, name: Bloomberg Soybean Single 2X Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BSYS2IE, rate: USB3MTA}

BCNSE:
  <<: &c
    family: grains
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg Corn Single ER
  base_value: 100
  root: C
  contracts: [H, H, K, K, N, N, U, U, Z, Z, Z, H]
BCNST: {<<: *c, name: Bloomberg Corn Single TR,
  type: bill_total_return, base_value: 100, underlying: BCNSE, rate: USB3MTA}
BCNS2LE: {<<: *c, name: Bloomberg Corn Single 2X Leveraged ER,
  type: leveraged, base_value: 10000, underlying: BCNSE, factor: 2}
BCNS2LT: {<<: *c, name: Bloomberg Corn Single 2X Leveraged TR,
  type: bill_total_return, base_value: 10000, underlying: BCNS2LE, rate: USB3MTA}
BCNS2IE: {<<: *c, name: Bloomberg Corn Single 2X Inverse ER,
  type: leveraged, base_value: 10000, underlying: BCNSE, factor: -2}
BCNS2IT: {<<: *c, name: Bloomberg Corn Single 2X Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BCNS2IE, rate: USB3MTA}

BHGSE:
  <<: &hg
    family: industrial_metals
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg Copper Single ER
  base_value: 100
  root: HG
  contracts: [H, H, K, K, N, N, U, U, Z, Z, Z, H]
BHGST: {<<: *hg, name: Bloomberg Copper Single TR,
  type: bill_total_return, base_value: 100, underlying: BHGSE, rate: USB3MTA}
BHGS2LE: {<<: *hg, name: Bloomberg Copper Single 2X Leveraged ER,
  type: leveraged, base_value: 10000, underlying: BHGSE, factor: 2}
BHGS2LT: {<<: *hg, name: Bloomberg Copper Single 2X Leveraged TR,
  type: bill_total_return, base_value: 10000, underlying: BHGS2LE, rate: USB3MTA}
BHGS2IE: {<<: *hg, name: Bloomberg Copper Single 2X Inverse ER,
  type: leveraged, base_value: 10000, underlying: BHGSE, factor: -2}
BHGS2IT: {<<: *hg, name: Bloomberg Copper Single 2X Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BHGS2IE, rate: USB3MTA}
BHGSIE: {<<: *hg, name: Bloomberg Copper Single Inverse ER,
  type: leveraged, base_value: 10000, underlying: BHGSE, factor: -1}
BHGSIT: {<<: *hg, name: Bloomberg Copper Single Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BHGSIE, rate: USB3MTA}

BLPSE:
  <<: &lp
    family: industrial_metals
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2022-04-29
    decimals: 8
  type: futures_roll
  name: Bloomberg LME Copper Single ER
  base_value: 100
  root: LP
  contracts: [G, H, J, K, M, N, Q, U, V, X, Z, F]
BLPST: {<<: *lp, name: Bloomberg LME Copper Single TR,
  type: bill_total_return, base_value: 100, underlying: BLPSE, rate: USB3MTA}

BGCSE:
  <<: &gc
    family: precious_metals
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg Gold Single ER
  base_value: 100
  root: GC
  contracts: [G, J, J, M, M, Q, Q, Z, Z, Z, Z, G]
BGCST: {<<: *gc, name: Bloomberg Gold Single TR,
  type: bill_total_return, base_value: 100, underlying: BGCSE, rate: USB3MTA}
BGCS2LE: {<<: *gc, name: Bloomberg Gold Single 2X Leveraged ER,
  type: leveraged, base_value: 10000, underlying: BGCSE, factor: 2}
BGCS2LT: {<<: *gc, name: Bloomberg Gold Single 2X Leveraged TR,
  type: bill_total_return, base_value: 10000, underlying: BGCS2LE, rate: USB3MTA}
BGCS2IE: {<<: *gc, name: Bloomberg Gold Single 2X Inverse ER,
  type: leveraged, base_value: 10000, underlying: BGCSE, factor: -2}
BGCS2IT: {<<: *gc, name: Bloomberg Gold Single 2X Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BGCS2IE, rate: USB3MTA}
BGCSIE: {<<: *gc, name: Bloomberg Gold Single Inverse ER,
  type: leveraged, base_value: 10000, underlying: BGCSE, factor: -1}
BGCSIT: {<<: *gc, name: Bloomberg Gold Single Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BGCSIE, rate: USB3MTA}

BSISE:
  <<: &si
    family: precious_metals
    calendar: bcom
    currency: USD
    base_date: 2010-01-04
    commencement_date: 2021-07-09
    decimals: 8
  type: futures_roll
  name: Bloomberg Silver Single ER
  base_value: 100
  root: SI
  contracts: [H, H, K, K, N, N, U, U, Z, Z, Z, H]
BSIST: {<<: *si, name: Bloomberg Silver Single TR,
  type: bill_total_return, base_value: 100, underlying: BSISE, rate: USB3MTA}
BSIS2LE: {<<: *si, name: Bloomberg Silver Single 2X Leveraged ER,
  type: leveraged, base_value: 10000, underlying: BSISE, factor: 2}
BSIS2LT: {<<: *si, name: Bloomberg Silver Single 2X Leveraged TR,
  type: bill_total_return, base_value: 10000, underlying: BSIS2LE, rate: USB3MTA}
BSIS2IE: {<<: *si, name: Bloomberg Silver Single 2X Inverse ER,
  type: leveraged, base_value: 10000, underlying: BSISE, factor: -2}
BSIS2IT: {<<: *si, name: Bloomberg Silver Single 2X Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BSIS2IE, rate: USB3MTA}
BSISIE: {<<: *si, name: Bloomberg Silver Single Inverse ER,
  type: leveraged, base_value: 10000, underlying: BSISE, factor: -1}
BSISIT: {<<: *si, name: Bloomberg Silver Single Inverse TR,
  type: bill_total_return, base_value: 10000, underlying: BSISIE, rate: USB3MTA}
