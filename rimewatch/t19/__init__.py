"""The IEA Wind Task 19 ice loss tool (T19IceLossMethod): its arithmetic, INI and files."""
