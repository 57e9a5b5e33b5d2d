"""The paper's mixed-integer program, with one slot for each truck that could go out.

A binary says whether a slot drives an arc. A recharge is part of an arc between two clients, so a
route may have any number and the program's bound holds for the whole problem. Each client is on one
route, so times, waiting and loads belong to clients and not to slots, and the rows that link them
sum over slots. That is tighter, and needs far fewer rows. docs/model.md has the algebra.

`arcs` lists what a slot may drive, `routing` and `timing` write the rows, and `slots` solves them.
"""
