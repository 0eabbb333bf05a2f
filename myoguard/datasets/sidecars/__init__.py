"""Files beside a recording that describe it: BIDS metadata and events."""
