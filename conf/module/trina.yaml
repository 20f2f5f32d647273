# The rooftop study's 250 W module.
cec: Trina_Solar_TSM_250PA05_08
