-- All the news of threads with an open alarm, or with anything still to go out.
SELECT message_id, recipient, payload, created_utc, thread_id, bundle_id
FROM outbox
WHERE delivery != 'withheld'
WINDOW thread AS (PARTITION BY recipient, thread_id)
QUALIFY bool_or(bundle_id IS NULL) OVER thread
    OR count_if(transition = 'raised') OVER thread
        > count_if(list_contains($closings, transition)) OVER thread
ORDER BY message_id
