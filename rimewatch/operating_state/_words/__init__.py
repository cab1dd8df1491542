"""What a status or a log entry says about ice, and about the equipment against it."""
