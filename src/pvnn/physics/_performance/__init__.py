"""The one account of a plant's performance, which the checks, the models and the watch all ask.

`daily` makes the series, and `account` finds its changes. `level` is what a model keeps of that,
`dirt` what soiling takes, `drift` the rate of ageing, and `limit`
the most that the plant may deliver.
"""
