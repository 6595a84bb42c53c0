"""The daily cycle: `schedule` says what is due, `turns` has it done, and the rest are the jobs."""
