"""The BMS side: what a controller may see, its policies and its predictors."""
