# NREL's outdoor measurements of the module CIGS39017 in Cocoa, Florida.
site: {latitude: 28.39, longitude: -80.46, altitude: 12, tilt: 28.5, azimuth: 180}
sources:
  - files: ../../data/raw/cocoa_cigs/*.csv*
    time: {timezone: UTC-05:00}
