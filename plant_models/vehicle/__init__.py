"""From a speed trace to power at the pack, and back."""
