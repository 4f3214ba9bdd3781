# @package _global_
# How much of ERCOT's premium is one week of February 2021. It refits, so it needs data=PATH.
markets: [ercot]
compare_windows:
  without_february_2021: {exclude: [["2021-02-01", "2021-02-28"]]}
grid: {K: [284.29], tau: [5]}
