# The energy subindex of the Bloomberg Commodity Index, excess return. Brent enters in 2012.
#
# A multiplier here is the published target weight over January's price, times one factor for each
# year, which is fitted to the official levels. They are not the publisher's own figures.
#
# Data: the settlements of NG, CL, XB and HO from NYMEX, and of CO from ICE, all in dollars.
BCOMEN:
  type: futures_basket
  name: Bloomberg Energy Subindex
  calendar: bcom
  base_date: 2011-01-31
  base_value: 118.062   # the official level of that day
  commodities:
    - root: NG
      contracts: &every_other_month [H, H, K, K, N, N, U, U, X, X, F, F]
      multipliers: {2011: 25.47448229, 2012: 33.08064483, 2013: 30.71341087, 2014: 19.56083361,
        2015: 22.34561101, 2016: 21.84642404, 2017: 18.23532538, 2018: 23.62430083}
    - root: CL
      contracts: *every_other_month
      multipliers: {2011: 1.63891889, 2012: 0.90608962, 2013: 0.95053344, 2014: 0.7993257,
        2015: 1.17063815, 2016: 1.25601007, 2017: 0.98335332, 2018: 0.96444816}
    - root: XB
      contracts: *every_other_month
      multipliers: {2011: 14.29312868, 2012: 11.73031931, 2013: 12.02311074, 2014: 11.89130084,
        2015: 19.65039963, 2016: 18.5987257, 2017: 17.06301953, 2018: 16.78912479}
    - root: HO
      contracts: *every_other_month
      multipliers: {2011: 14.20087388, 2012: 10.7496299, 2013: 11.29226838, 2014: 11.17063521,
        2015: 16.44247349, 2016: 20.64784135, 2017: 16.76903346, 2018: 14.51570909}
    - root: CO
      contracts: [H, K, K, N, N, U, U, X, X, F, F, H]
      multipliers: {2012: 0.44834854, 2013: 0.50728993, 2014: 0.53774674, 2015: 1.00484192,
        2016: 1.28701947, 2017: 1.02969041, 2018: 0.91911682}
