_target_: pvnn.models.Blend
about: Climatology and smart persistence, blended
