title: New York (NYISO)
currency: USD
timezone: America/New_York
# Real-time prices include shortage costs and congestion, so the offer cap does not bound them.
price_cap: null
price_floor: null
credit: null
# The 2011-2022 average of the statewide ICAP price, as quoted in the CapOptix paper.
mechanism: {kind: capacity_auction, payment: 23000, years: 8}
