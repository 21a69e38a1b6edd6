"""From a table to the precision study of each of its samples."""
