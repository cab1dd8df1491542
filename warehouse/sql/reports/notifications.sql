-- One row per message about an alarm and channel, with how its delivery stands.
SELECT * EXCLUDE (payload) FROM outbox ORDER BY message_id
