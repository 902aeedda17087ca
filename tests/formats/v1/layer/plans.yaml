# Each entry below is a placeholder. Put in your own prices, then change its standing to official
# (or reported, or assumed) and name its source. Delete the plans that you do not sell.
# indices.csv holds the placeholder index values; add each month's rows there.
format: 1
plans:
  ehv-tou:
    prices:
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2025-04
      periods_to: 2026-03-31
      basic: 1660.00
      bands:
      - {band: peak, label: 重負荷時間, price: 20.50}
      - {band: day, label: 昼間時間, price: 18.40}
      - {band: night, label: 夜間時間, price: 15.20}
      time_bands: high-voltage
      fuel: ehv-earlier
      capped: false
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2025-04
      periods_from: 2026-04-01
      basic: 1660.00
      bands:
      - {band: peak, label: 重負荷時間, price: 19.80}
      - {band: day, label: 昼間時間, price: 17.70}
      - {band: night, label: 夜間時間, price: 14.50}
      time_bands: high-voltage
      fuel: ehv-2026
      capped: false
  hv-seasonal:
    prices:
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2025-04
      periods_to: 2026-03-31
      basic: 1716.26
      seasons:
      - {label: 夏季, days: 07-01/09-30, price: 20.30}
      - {label: その他季, price: 19.21}
      fuel: hv-earlier
      capped: false
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2025-04
      periods_from: 2026-04-01
      basic: 1716.26
      seasons:
      - {label: 夏季, days: 07-01/09-30, price: 19.60}
      - {label: その他季, price: 18.51}
      fuel: hv-2026
      capped: false
  hv-tou:
    prices:
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2025-04
      periods_to: 2026-03-31
      basic: 1716.26
      bands:
      - {band: peak, label: 重負荷時間, price: 22.50}
      - {band: day, label: 昼間時間, price: 20.10}
      - {band: night, label: 夜間時間, price: 16.40}
      time_bands: high-voltage
      fuel: hv-earlier
      capped: false
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2025-04
      periods_from: 2026-04-01
      basic: 1716.26
      bands:
      - {band: peak, label: 重負荷時間, price: 21.80}
      - {band: day, label: 昼間時間, price: 19.40}
      - {band: night, label: 夜間時間, price: 15.70}
      time_bands: high-voltage
      fuel: hv-2026
      capped: false
  late-night-a:
    prices:
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2024-07
      basic: 1700.00
      levy_kwh: {value: 100, standing: assumed, source: not seen in a source}
      fuel: late_night_a
      capped: false
  late-night-b:
    prices:
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2024-07
      basic: 350.00
      tiers:
      - {price: 16.00}
      fuel: chubu
      capped: false
  low-voltage-power:
    prices:
    - standing: placeholder
      source: stands in for the operator's own prices
      from: 2024-07
      basic: 1190.00
      seasons:
      - {label: 夏季, days: 07-01/09-30, price: 16.84}
      - {label: その他季, price: 15.29}
      fuel: chubu
      capped: true
  tokyo-metered:
    prices:
    - standing: placeholder
      source: TEPCO's prices stand in for a plan outside Chubu
      from: 2024-07
      to: 2026-11
      basic: 311.75
      tiers:
      - {up_to: 120, price: 29.80}
      - {up_to: 300, price: 36.40}
      - {price: 40.49}
      fuel: tokyo
      capped: true
