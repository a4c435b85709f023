"""The default predictor: Kalman filters on the BMS's model of its pack, and a roll-out of it."""
