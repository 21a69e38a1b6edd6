"""From a study of standards to its assessment: both schools, checks, decision and next step."""
