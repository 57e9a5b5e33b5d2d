"""Whether the trucks will be enough for the days ahead, once tonight is planned."""
