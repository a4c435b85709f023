"""Which of an FMU's variables carries which signal, in what unit, sign and scale."""
