"""From a study and its options to an assessment: numbers and codes, with no sentences."""
