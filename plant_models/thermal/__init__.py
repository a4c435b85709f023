"""What takes heat from the cells and gives it."""
