"""Telematics services into `inbox/`, as files that the logs stage reads like any other.

`geotab`, `samsara` and `iso_15143` each know one protocol. They ask through `service`, which
guards the credentials and the time, and hand replies to `folder`, which stores them and only then
the cursor. `pull` runs them. Nothing here opens the warehouse.
"""
