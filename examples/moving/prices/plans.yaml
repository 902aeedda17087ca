# An invented plan, with a slip for the guide to find: the old system charges 25.50 a kWh.
plans:
  wagaya:
    name: わが家プラン
    supply: low_voltage
    regions: [chubu]
    size: {unit: amperes}
    prices:
      - from: 2025-04
        standing: assumed
        source: Invented for the guide
        basic: 300
        tiers: [{price: 25.60}]
        fuel: chubu
        capped: false
