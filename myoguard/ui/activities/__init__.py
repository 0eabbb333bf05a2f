"""The page's tasks that consume live signal: calibrating, adapting, recording and testing."""
