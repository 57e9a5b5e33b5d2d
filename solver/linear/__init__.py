"""Linear and mixed-integer programs, written once and solved by Gurobi or HiGHS."""
