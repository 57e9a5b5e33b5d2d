"""The paper's mixed-integer program, with a variable for each truck and leg."""
