"""What every layer uses: array types, errors, the disk cache, files and timing."""
