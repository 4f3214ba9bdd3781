title: Germany (DE-LU)
currency: EUR
timezone: Europe/Berlin
# Limits of the coupled European day-ahead auction.
price_cap: 4000
price_floor: -500
credit: null
# Capacity reserve auction for 2022-2024, as quoted in the CapOptix paper.
mechanism: {kind: strategic_reserve, payment: 62940, years: 2}
crises:
  - {name: the 2021-22 energy crisis, start: "2021-09-01", end: "2022-12-31"}
