"""The page's state on the server, which all tabs share."""
