"""Added mass on a blade from its accelerometers (Gómez, Tutivén, Prieto-Galarza and Vidal)."""
