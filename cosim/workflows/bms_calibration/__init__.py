"""`cosim calibrate`: the BMS's calibration file, from tests of a plant or from logs."""
