jumps: true
# The bound on sqrt((alpha + beta)^2 + 2 alpha^2), and so on alpha + beta.
max_persistence: 0.999
# The factor by which the long-run variance of the price may differ from the data's.
variance_tolerance: 1.25
