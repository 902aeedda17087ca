# 時間帯. The first rule that holds for a half hour gives its band.
time_bands:
  smart-life:
    standing: reported
    source: スマートライフプラン in public second-hand sources
    weekdays_off: [saturday, sunday]
    national_holidays_off: true
    extra_days_off: &seven-days
      standing: assumed
      source: usual practice; not seen in a source
      each_year: [01-02, 01-03, 04-30, 05-01, 05-02, 12-30, 12-31]
    rules:
      - {band: night, hours: "22:00-08:00"}
      - {band: day, hours: "10:00-17:00", on: working_days}
      - {band: home}

  high-voltage:
    standing: assumed
    source: usual practice; not seen in a source
    weekdays_off: [sunday]
    national_holidays_off: true
    extra_days_off: *seven-days
    rules:
      - {band: night, on: days_off}
      - {band: night, hours: "22:00-08:00"}
      - {band: peak, hours: "10:00-17:00", days: 07-01/09-30}
      - {band: day}
