version: 1
site: {latitude: 35, longitude: -106, altitude: 1500}
sources:
  - files: logger.csv
    time: {columns: [day, hour], format: "%d.%m.%Y %H:%M", timezone: America/Denver, label: end}
    columns:
      ac_power: {from: P, unit: kW}
