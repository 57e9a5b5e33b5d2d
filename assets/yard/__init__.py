"""The stations' power: its prices before the routes are chosen, and its schedule afterwards."""
