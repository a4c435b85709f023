"""The kit that every report is made with. It knows no workflow."""
