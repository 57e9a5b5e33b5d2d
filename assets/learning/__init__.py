"""Learning from the trucks' sessions how long charges and drives really take."""
