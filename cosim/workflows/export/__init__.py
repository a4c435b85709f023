"""`cosim fmu export`: a scenario's pack, its BMS or both, for other tools to run."""
