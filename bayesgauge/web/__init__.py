"""The page in the browser. It holds no statistics, and calls what the command line calls."""
