"""What both the solver and the pipeline need, and is about neither: errors, and reading text."""
