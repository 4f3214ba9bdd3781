# A combined cycle that earns only once it is built, and pays for its fuel.
# Amounts are per nameplate MW, and are read in the market's currency with no conversion.
name: combined cycle
# Both from the CapOptix paper, Figure 2.
capex: 1290806
fixed_om: 52000
earns_before_delivery: false
# Fuel and carbon at 30 per thermal MWh, which is an assumption: set your market's. The efficiency of 57% and the
# variable O&M of 4.55 are the Danish Energy Agency's, as listed for 2025 in PyPSA's technology-data.
marginal_cost: 57
# An assumption.
availability: 0.9
# The Danish Energy Agency's, from the same list.
lifetime: 25
# An assumption: no income from reserves or balancing.
ancillary_revenue: 0
