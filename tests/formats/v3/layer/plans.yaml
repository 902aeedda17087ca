special_measures:
  - {name: example, label: 見本県の支援, regions: [chubu], month: 2026-01, standing: official, source: an example,
     low_voltage: 1, supply_points: ["0400000000000000000003"]}
plans:
  juryo-dento-b:
    prices:
      - {from: 2026-02, follows: 2026-01, standing: official, source: an example,
         options: {set: {label: セット割, discount: 110, requires: gas}}}
