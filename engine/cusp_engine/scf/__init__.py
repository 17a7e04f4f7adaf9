"""The self-consistent field on one basis."""
