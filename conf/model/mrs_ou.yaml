# Lags of the switching autoregression: 1 to 24, or bic to choose.
lags: 2
# 1 to 8, or elbow to choose.
regimes: elbow
