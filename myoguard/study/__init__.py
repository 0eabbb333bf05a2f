"""The study engine: a study's settings, its plan of artifacts, and the steps that compute them."""
