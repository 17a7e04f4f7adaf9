"""The ladder of bases, and the error estimate."""
