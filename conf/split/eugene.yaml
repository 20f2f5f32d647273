# For NREL's Eugene file: also test on the eight conditions of paper 4's table 1.
defaults:
  - chronological
  - _self_

validation_fraction: 0.2
folds: 1
also_test: ["2013-11-01 12:30", "2013-04-02 16:40", "2013-06-26 10:45", "2013-04-11 11:50",
            "2013-04-21 11:50", "2013-02-02 11:00", "2013-11-20 13:30", "2013-02-14 11:15"]
