# 再エネ賦課金 in yen per kWh, by billing month.
renewable_levy:
  - {from: 2024-05, to: 2025-04, price: 3.49, standing: reported, source: public second-hand sources}
  - {from: 2025-05, to: 2026-04, price: 3.98, standing: reported, source: public second-hand sources}
  - {from: 2026-05, to: 2027-04, price: 4.18, standing: reported, source: public second-hand sources}

# 消費税, which every price includes.
consumption_tax:
  - {from: 2024-05, percent: 10, standing: reported, source: the standard rate of consumption tax}
