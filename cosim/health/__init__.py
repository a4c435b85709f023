"""Health from ageing data: `cosim health`, and how remaining-life forecasts are scored."""
