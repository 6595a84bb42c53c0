"""The daily cycle: `schedule` says what is due, `runner` has it done, and the rest are the jobs."""
