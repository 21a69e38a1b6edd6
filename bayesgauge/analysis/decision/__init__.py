"""What follows from the results: the verdict, the risks and the next step."""
