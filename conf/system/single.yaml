# One module on an open rack.
cell_temperature: open_rack_glass_polymer
