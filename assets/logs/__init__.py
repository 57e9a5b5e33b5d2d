"""Log files, as vendors export them, into `raw_logs`.

`formats` turns any file into a `Sheet` of named cells, `reader` turns cells into typed rows and
sets aside the unusable, and `store` adds what is new.
"""
