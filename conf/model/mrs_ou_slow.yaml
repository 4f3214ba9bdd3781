# 1 to 8, or elbow to choose.
regimes: elbow
# Cluster on the 30-day return as well as on the mean and volatility.
use_return: false
