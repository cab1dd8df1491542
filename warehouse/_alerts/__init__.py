"""Alarms, and the outbox that carries news of them."""
