"""Choosing one fleet for many nights. A fleet is a count for each of the instances' truck types."""
