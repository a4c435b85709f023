"""The default predictor: the adaptive model, trends and a network, weighed by their record."""
