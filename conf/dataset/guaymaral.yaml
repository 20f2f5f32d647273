# The Guaymaral station of RMCAB, Bogotá's air quality network: hourly.
site: {latitude: 4.78375, longitude: -74.04414, altitude: 2580}
sources:
  - files: ../../data/raw/guaymaral/*.xlsx
    time: {columns: [DateTime], format: "%d-%m-%Y %H:%M", timezone: UTC-05:00, label: end}
    columns:
      ghi: {from: Rad Solar, unit: W/m2}
      temp_air: Temperatura
      relative_humidity: HR
      pressure: {from: Presion Baro, unit: mmHg}
      wind_speed: Vel Viento 10M
