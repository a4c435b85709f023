"""A small thermal model, identified online from voltage, current, temperature and commands."""
