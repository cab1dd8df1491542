"""The parts of `serve`: where its history lies, each site's upkeep, and the deployments."""
