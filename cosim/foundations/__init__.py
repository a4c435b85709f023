"""What everything else stands on: errors, files, scenarios, results and the report kit."""
