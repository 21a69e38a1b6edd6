"""From bytes, in any format, to a grid of text cells."""
