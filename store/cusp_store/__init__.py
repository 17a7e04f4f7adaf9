"""The SQL tables and files that own every job."""
