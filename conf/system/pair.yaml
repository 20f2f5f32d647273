# Two modules in parallel, as in the CIGS study.
strings: 2
cell_temperature: noct
