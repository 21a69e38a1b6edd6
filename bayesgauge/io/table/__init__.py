"""From a grid of cells to named columns, without the titles, notes and summary rows."""
