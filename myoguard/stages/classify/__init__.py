"""From features to gestures."""
