"""From a live source into the store."""
