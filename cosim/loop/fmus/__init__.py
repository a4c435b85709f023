"""From a scenario to the FMUs that fill its slots: plant, thermal system and controller."""
