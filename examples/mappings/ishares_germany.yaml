# A fund's holdings from iShares' German site. Two companies can have one ticker on two exchanges,
# so the name has both. The day comes from the title.
table: universe
decimal: ","
where: {Anlageklasse: Aktien}
columns:
  security: {join: [Emittententicker, Börse], with: ":"}
  issuer: Name
  weight: {column: Gewichtung (%), scale: 0.01}
