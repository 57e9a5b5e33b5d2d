"""Choosing one fleet for many nights. A fleet is a count for each truck type at each depot."""
