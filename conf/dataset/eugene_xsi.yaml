# NREL's outdoor measurements of the module xSi12922 in Eugene, Oregon.
site: {latitude: 44.05, longitude: -123.07, altitude: 145, tilt: 44, azimuth: 180}
sources:
  - files: ../../data/raw/eugene_xsi/*.csv*
    time: {timezone: UTC-08:00}
