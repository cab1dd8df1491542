"""The arithmetic of the IEA Wind Task 19 ice loss tool (T19IceLossMethod)."""
