title: California (CAISO)
currency: USD
timezone: America/Los_Angeles
# The hard bid cap and the bid floor.
price_cap: 2000
price_floor: -150
credit: null
# The 2022 Resource Adequacy average of 8.31 per kW-month, as quoted in the CapOptix paper.
mechanism: {kind: capacity_obligation, payment: 99720, years: 1}
