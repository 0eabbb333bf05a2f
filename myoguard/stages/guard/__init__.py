"""The mathematics that guard's detector, virtual sensor and classifier share."""
