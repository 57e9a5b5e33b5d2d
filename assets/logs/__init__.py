"""Log files, as vendors export them, into `raw_logs`.

`formats` and `vendors` turn any file into a `Sheet` of named cells. `reading` turns cells into
typed rows and sets aside the unusable. `identity` says which machine each row is from, and `store`
adds what is new. `ingest` runs them all, and `unload` undoes that for one file. `packing` joins
the small files that feeds leave.
"""
