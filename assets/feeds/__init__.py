"""Telematics services into `inbox/`, as pages that the logs stage reads like any other file."""
