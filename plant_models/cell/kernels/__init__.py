"""From the fast stepper's symbolic kernels to C."""
