title: Italy
currency: EUR
timezone: Europe/Rome
# Limits of the coupled European day-ahead auction.
price_cap: 4000
price_floor: -500
credit: null
# New capacity in the 2024 auction, as quoted in the CapOptix paper.
mechanism: {kind: reliability_option, payment: 70000, years: 15, strike: 85}
crises:
  - {name: the 2021-22 energy crisis, start: "2021-09-01", end: "2022-12-31"}
