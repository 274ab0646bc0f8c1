"""The commands that use a running service, through the client.

`commands` declares them, with `flags`, and loads only click. The other modules do their work.
"""
