"""Methods: named choices of the stages, defined in the TOML files here."""
