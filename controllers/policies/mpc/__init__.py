"""Model-predictive control on the adaptive thermal model."""
