"""From a recording's channels to the features of each blade."""
