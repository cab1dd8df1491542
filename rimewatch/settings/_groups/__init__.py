"""Groups of settings that site.toml reaches through their parents."""
