"""Designs as data: their terms, parameters, ANOVA tables and likelihood."""
