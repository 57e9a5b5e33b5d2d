"""The places at which machines are charged: their names, their gates and their rules."""
