"""A process: arguments, ranks, checkpoints and result files."""
