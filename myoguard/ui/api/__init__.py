"""The page's JSON interface: the commands that it sends and the state that it receives."""
