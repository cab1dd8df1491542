"""How models of format 2 judge rows. Stored days keep their figures, so nothing here may change."""
