"""From files to training records, and from records to a scored model file."""
