title: Texas (ERCOT)
currency: USD
timezone: America/Chicago
# The system-wide offer cap since 2022. It was 9,000 in February 2021.
price_cap: 5000
price_floor: -250
credit: null
mechanism: {kind: energy_only}
crises:
  - {name: winter storm Uri, start: "2021-02-13", end: "2021-02-19"}
