"""The pipeline's stages, from log files to published results.

`pipeline.py` lists a night's stages in order. A folder's `stage.py` declares its stage, and
`tables.py` its tables. Only a file named `assets.py` knows of Dagster.
"""

__all__: list[str] = []
