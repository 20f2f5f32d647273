kind: day-ahead
target: null  # null: a power, else ghi, poa_global, load or wind_power
inputs: null  # null: all of the weather forecast's columns
follow: true  # correct each forecast from the measurements that are a lead old
services: null  # the columns that forecast the target itself; null: recognise them
models: [hybrid_day_ahead, combination]
references: [physical, linear, climatology, yesterday, trees]  # skill is against the first
