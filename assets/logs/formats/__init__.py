"""One module a file format. `detect` tells them apart by their contents, not their names."""
