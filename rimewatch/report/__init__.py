"""The HTML report: pages that open from disk with no network."""
