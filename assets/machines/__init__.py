"""Each machine as plain objects: its bouts of work, its habits, its battery and its region."""
