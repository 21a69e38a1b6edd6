"""From a table, a Q-DAS file or an array to Type 1 and linearity studies."""
