"""Pull data from databases, file stores and Open-Meteo into a site's inbox."""
