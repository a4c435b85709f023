"""`cosim fmu`: inspecting, mapping, exporting and running FMUs open loop."""
