-- Whether anything waits for an update, and the next time at which a turbine's silence is an alarm.
SELECT
    EXISTS (FROM outbox WHERE delivery = 'pending')
    OR EXISTS (FROM site_state WHERE reports_seal IS NULL)
    OR EXISTS (FROM backfills WHERE finished_utc IS NULL)
    -- Another command may have loaded files since this run scored.
    OR (SELECT max(run_id) FROM runs WHERE step = 'score')
        < (SELECT max(run_id) FROM runs WHERE step NOT IN ('report', 'notify')),
    (SELECT min(epoch(last_utc) + $silence_s) FROM turbines WHERE epoch(last_utc) + $silence_s > $now - 600)
