"""Distances, travel times and route geometry between places."""
