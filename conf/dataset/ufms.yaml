# The 8.2 kW plant of UFMS in Campo Grande: one-minute rows, one file a day.
site: {latitude: -20.511, longitude: -54.620, altitude: 550}
sources:
  - files: ../../data/raw/ufms/inversor/*.csv
    time: {columns: [dia_mes_ano, hora_minuto], format: "%Y%m%d %H%M%S", timezone: Etc/GMT+4, label: instant}
    columns:
      ac_power: {from: P_AC, unit: W}
      ac_current: I_AC
      dc_current: I_DC
      ac_voltage: V_AC
      dc_voltage: V_DC
      poa_global: IRR  # the station's own pyranometer is dead on many days
  - files: ../../data/raw/ufms/estacao/*.csv
    time: {columns: [dia_mes_ano, hora_minuto], format: "%Y%m%d %H%M%S", timezone: Etc/GMT+4, label: instant}
    columns: {temp_air: temp}
