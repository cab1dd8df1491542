-- One row per piece of news about an alarm and channel, with how its delivery stands.
SELECT * EXCLUDE (payload, bundle) FROM outbox ORDER BY message_id
