"""The five detectors of Karlsson (2013), chapter 4, and a vote among them."""
