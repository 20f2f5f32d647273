_target_: pvnn.models.SmartPersistence
about: The clear-sky index now, times the clear sky ahead
