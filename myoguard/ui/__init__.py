"""`myoguard ui`: fitting, calibrating, using and testing a decoder in a browser page.

All state lives here, in a `PageState`. A tab only shows it and sends commands, so tabs may come and
go. `activities` holds what takes time, `web` the server, and `static` the page itself.
"""
