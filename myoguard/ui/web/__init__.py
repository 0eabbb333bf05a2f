"""The page's web server: access control, routes and the stream of state to each tab."""
