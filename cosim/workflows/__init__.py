"""What a user can ask for. Each workflow owns its result folder and its report."""
