"""The further methods: TIGER, vibration, flaps and the outlook."""
