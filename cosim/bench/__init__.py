"""Accuracy benchmarks on measured data, and their recorded results."""
