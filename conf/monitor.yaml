# Watching a plant.
study: null                      # names the MLflow experiment; null: after the dataset

capacity: null                   # rated DC W, for the performance ratio; null: the site's
temperature_coefficient: -0.0035 # of power, a kelvin
reference_temperature: 25        # °C; the modules' yearly mean gives IEC 61724's annual ratio
sizes: {}                        # of devices, as +sizes.INV1=50; by default found from their output
retired: []                      # devices that are gone for good, so not missed
price: null                      # what a kWh is worth, and
wash_cost: null                  # what a wash costs: with both, the watch says when one pays

least_loss: 0.05                 # a partial loss or dirt of a smaller share is no event
evidence: 3.5                    # standard errors that a long loss needs; a short one needs more
health_days: 60                  # the latest days, by which the model is judged
fitted_days: null                # watch only this many of the days that the model was fitted on
