# An open-cycle gas turbine that earns only once it is built, and pays for its fuel.
# Amounts are per nameplate MW, and are read in the market's currency with no conversion.
name: gas turbine
# NREL's 2019 Annual Technology Baseline, Gas-CT: 919 dollars per kW, not adjusted for inflation.
capex: 919000
# Everything below is an assumption.
fixed_om: 30000
earns_before_delivery: false
# Fuel and carbon at 30 per thermal MWh, an efficiency of 38% and variable O&M of 5: set your market's.
marginal_cost: 84
availability: 0.93
lifetime: 25
ancillary_revenue: 0
