"""Remaining useful life, in cycles."""
