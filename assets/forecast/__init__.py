"""Each machine's work in the days ahead, from its habits, the weather and the scheduled jobs."""
