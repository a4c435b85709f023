"""One drive: `cosim run`, `cosim report`, and the `Session` and `Result` of scripts."""
