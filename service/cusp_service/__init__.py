"""The REST API, and the whole stack on one machine."""
