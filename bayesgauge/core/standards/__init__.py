"""Studies of standards: their readings, what is asked of the gauge, and their findings."""
