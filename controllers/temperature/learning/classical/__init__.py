"""Learners that read a summary of the window: ridge, SVR and five kinds of trees."""
