# docs/adequacy.md explains each key.
demand: null
generation: null
demand_column: null
timezone: null
demand_scale: 1
scale: null
voll: null
base_price: null
