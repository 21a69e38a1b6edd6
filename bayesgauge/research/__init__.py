"""How the methods themselves behave, and which study to run."""
