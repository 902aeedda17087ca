# High and extra-high voltage (高圧・特別高圧). `basic` is per kW of contract power.
# The terms give only the date of the 2026-04 revision. That it goes by a period's first day is assumed.
plans:
  hv-seasonal:
    name: 高圧電力(季節別)
    other_names: [高圧季節別]
    supply: high_voltage
    regions: [chubu]
    size: {unit: kw, optional: true}
    prices:
      - <<: &before-revision
          from: 2025-04
          periods_to: 2026-03-31
          standing: placeholder
          source: stands in for the operator's own prices
          capped: false
        basic: 1716.26
        seasons:
          - {label: 夏季, days: 07-01/09-30, price: 20.30}
          - {label: その他季, price: 19.21}
        fuel: hv-earlier
      - <<: &under-revision
          from: 2025-04
          periods_from: 2026-04-01
          standing: placeholder
          source: stands in for the operator's own prices
          capped: false
        basic: 1716.26
        seasons:
          - {label: 夏季, days: 07-01/09-30, price: 19.60}
          - {label: その他季, price: 18.51}
        fuel: hv-2026

  hv-tou:
    name: 高圧電力(季節別時間帯別)
    other_names: [高圧季節別時間帯別, 高圧時間帯別]
    supply: high_voltage
    regions: [chubu]
    size: {unit: kw, optional: true}
    prices:
      - <<: *before-revision
        basic: 1716.26
        time_bands: high-voltage
        bands:
          - {band: peak, label: 重負荷時間, price: 22.50}
          - {band: day, label: 昼間時間, price: 20.10}
          - {band: night, label: 夜間時間, price: 16.40}
        fuel: hv-earlier
      - <<: *under-revision
        basic: 1716.26
        time_bands: high-voltage
        bands:
          - {band: peak, label: 重負荷時間, price: 21.80}
          - {band: day, label: 昼間時間, price: 19.40}
          - {band: night, label: 夜間時間, price: 15.70}
        fuel: hv-2026

  ehv-tou:
    name: 特別高圧電力(季節別時間帯別)
    other_names: [特別高圧季節別時間帯別, 特別高圧時間帯別]
    supply: extra_high_voltage
    regions: [chubu]
    size: {unit: kw}
    prices:
      - <<: *before-revision
        basic: 1660.00
        time_bands: high-voltage
        bands:
          - {band: peak, label: 重負荷時間, price: 20.50}
          - {band: day, label: 昼間時間, price: 18.40}
          - {band: night, label: 夜間時間, price: 15.20}
        fuel: ehv-earlier
      - <<: *under-revision
        basic: 1660.00
        time_bands: high-voltage
        bands:
          - {band: peak, label: 重負荷時間, price: 19.80}
          - {band: day, label: 昼間時間, price: 17.70}
          - {band: night, label: 夜間時間, price: 14.50}
        fuel: ehv-2026
