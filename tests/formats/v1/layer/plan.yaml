# A gas plan of another retailer, with its own tables, weights, base price and cap.
# The figures are an illustration, so they are marked as placeholders.
plans:
  example-gas:
    name: 見本ガス 一般料金
    supply: gas
    regions: [tokyo]
    prices:
      - from: 2025-04
        standing: placeholder
        source: an illustration
        raw_material: example-gas
        seasons:
          - label: 通年
            months: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
            tables:
              - {name: A, up_to: 20, basic: 759.00, price: 145.31}
              - {name: B, up_to: 80, basic: 1056.00, price: 130.46}
              - {name: C, basic: 1232.00, price: 128.26}

gas_formulas:
  example-gas:
    standing: placeholder
    source: an illustration
    window: {from: 5, to: 3}
    weights: {lng: 0.9479, lpg: 0.0546}
    base: 57250
    cap: 156200
    unit: 0.081
