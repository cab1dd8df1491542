"""Inbox files and their copies, withdrawals, and renamed turbines."""
