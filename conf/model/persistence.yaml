_target_: pvnn.models.Persistence
about: The value now
