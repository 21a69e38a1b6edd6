"""Which study to run, and what further data would decide one."""
