# @package _global_
# How `make calibrations` fits the calibrations that ship in conf/calibrations, and whom their data is from.
markets: [germany, italy, ercot, caiso, nyiso]
models: [best]
market:
  germany:
    credit: "DE-LU day-ahead prices: Bundesnetzagentur | SMARD.de, partly through Energy-Charts (CC BY 4.0)"
  italy:
    credit: "Italy North zone day-ahead prices: Bundesnetzagentur | SMARD.de (CC BY 4.0)"
  ercot:
    credit: "Day-ahead hub average: ERCOT"
  caiso:
    credit: "Day-ahead mean of NP-15, SP-15 and ZP-26: U.S. EIA, from CAISO"
  nyiso:
    credit: "Real-time prices weighted by zonal load: U.S. EIA and NYISO, partly through Cornell's NYgrid"
