"""The parts of the BMS. They are given readings and a calibration, and never the plant."""
