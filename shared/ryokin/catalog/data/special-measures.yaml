# 電気・ガス料金支援 by usage month: yen per kWh, per contract (unmetered) or per m³.
# A month that no entry covers is unknown, and holds its reads.
special_measures:
  - <<: &reported {standing: reported, source: public second-hand sources}
    from: 2024-06
    to: 2024-07
    none: true
  - <<: *reported
    month: 2024-08
    low_voltage: 4.00
    unmetered: {value: 400.00, <<: &100-kwh {standing: assumed, source: 100 times the amount per kWh}}
    high_voltage: {value: 2.00, <<: &assumed {standing: assumed, source: not seen in a source}}
    gas: 17.50
  - <<: *reported
    month: 2024-09
    low_voltage: 4.00
    unmetered: {value: 400.00, <<: *100-kwh}
    high_voltage: {value: 2.00, <<: *assumed}
    gas: 17.50
  - <<: *reported
    month: 2024-10
    low_voltage: 2.50
    unmetered: {value: 250.00, <<: *100-kwh}
    high_voltage: {value: 1.30, <<: *assumed}
    gas: 10.00

  - {<<: *reported, from: 2024-11, to: 2024-12, none: true}
  - <<: *reported
    month: 2025-01
    low_voltage: 2.50
    unmetered: {value: 250.00, <<: *100-kwh}
    high_voltage: 1.30
    gas: 10.00
  - <<: *reported
    month: 2025-02
    low_voltage: 2.50
    unmetered: {value: 250.00, <<: *100-kwh}
    high_voltage: 1.30
    gas: 10.00
  - <<: *reported
    month: 2025-03
    low_voltage: 1.30
    unmetered: {value: 130.00, <<: *100-kwh}
    high_voltage: 0.70
    gas: 5.00

  - {<<: *reported, from: 2025-04, to: 2025-06, none: true}
  - <<: *reported
    month: 2025-07
    low_voltage: 2.00
    unmetered: {value: 200.00, <<: *100-kwh}
    high_voltage: 1.00
    gas: {value: 8.00, <<: &gas-2025 {standing: official, source: ガス料金の特別措置 (2025-07) 別表 1(1)ハ}}
  - <<: *reported
    month: 2025-08
    low_voltage: 2.40
    unmetered: {value: 240.00, <<: *100-kwh}
    high_voltage: 1.20
    gas: {value: 10.00, <<: *gas-2025}
  - <<: *reported
    month: 2025-09
    low_voltage: 2.00
    unmetered: {value: 200.00, <<: *100-kwh}
    high_voltage: 1.00
    gas: {value: 8.00, <<: *gas-2025}

  - {<<: *reported, from: 2025-10, to: 2025-12, none: true}
  - <<: *reported
    month: 2026-01
    low_voltage: {value: 4.50, <<: &electricity-2026 {standing: official, source: 電気料金の特別措置 (2026-01) 別表 2(2)ホ}}
    unmetered: {value: 450.00, <<: *electricity-2026}
    high_voltage: 2.30
    gas: {value: 18.00, <<: &gas-2026 {standing: official, source: ガス料金の特別措置 (2026-01) 別表 1(1)ハ}}
  - <<: *reported
    month: 2026-02
    low_voltage: {value: 4.50, <<: *electricity-2026}
    unmetered: {value: 450.00, <<: *electricity-2026}
    high_voltage: 2.30
    gas: {value: 18.00, <<: *gas-2026}
  - <<: *reported
    month: 2026-03
    low_voltage: {value: 1.50, <<: *electricity-2026}
    unmetered: {value: 150.00, <<: *electricity-2026}
    high_voltage: 0.80
    gas: {value: 6.00, <<: *gas-2026}

  - {<<: *reported, from: 2026-04, to: 2026-06, none: true}
  - <<: *reported
    month: 2026-07
    low_voltage: 3.50
    unmetered: {value: 350.00, <<: *100-kwh}
    high_voltage: 1.80
    gas: 14.00
  - <<: *reported
    month: 2026-08
    low_voltage: 4.50
    unmetered: {value: 450.00, <<: *100-kwh}
    high_voltage: 2.30
    gas: 18.00
  - <<: *reported
    month: 2026-09
    low_voltage: 3.50
    unmetered: {value: 350.00, <<: *100-kwh}
    high_voltage: 1.80
    gas: 14.00

  - {<<: *reported, from: 2026-10, to: 2026-11, none: true}
  - <<: *reported
    month: 2026-12
    low_voltage: 1.00
    unmetered: {value: 100.00, <<: *100-kwh}
    high_voltage: 0.50
    gas: 4.00
  - <<: *reported
    month: 2027-01
    low_voltage: 4.50
    unmetered: {value: 450.00, <<: *100-kwh}
    high_voltage: 2.30
    gas: 18.00
  - <<: *reported
    month: 2027-02
    low_voltage: 4.50
    unmetered: {value: 450.00, <<: *100-kwh}
    high_voltage: 2.30
    gas: 18.00
