"""FMUs as the testbed uses them: as the plant, open loop, inspected and exported."""
