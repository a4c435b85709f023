"""Finding faults from residuals, and keeping the pack safe after one."""
