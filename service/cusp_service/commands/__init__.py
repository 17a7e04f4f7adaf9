"""Commands for whoever runs the service. Each imports late, so that `--help` stays quick."""
