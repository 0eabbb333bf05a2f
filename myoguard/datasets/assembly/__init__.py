"""Building a `Recording` from the `Sheet` that a reader returns."""
