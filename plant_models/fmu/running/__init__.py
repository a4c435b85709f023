"""Loading an FMU's code and stepping it, in this process or in a worker."""
