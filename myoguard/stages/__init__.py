"""The science, one stage to a folder."""
