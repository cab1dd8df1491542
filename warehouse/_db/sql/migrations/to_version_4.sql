-- Net production. Earlier issues are never changed, so theirs stays unknown.
ALTER TABLE outlooks ADD COLUMN net_kwh DOUBLE;
ALTER TABLE outlooks ADD COLUMN net_low_kwh DOUBLE;
ALTER TABLE outlooks ADD COLUMN net_high_kwh DOUBLE;
CREATE TABLE farm_outlooks (
    issued_utc TIMESTAMP,
    period VARCHAR,
    timestamp TIMESTAMP,
    hours DOUBLE,
    expected_kwh DOUBLE,
    loss_kwh DOUBLE,
    loss_low_kwh DOUBLE,
    loss_high_kwh DOUBLE,
    net_kwh DOUBLE,
    net_p10_kwh DOUBLE,
    net_p50_kwh DOUBLE,
    net_p90_kwh DOUBLE,
    forecast_utc TIMESTAMP,
    data_end_utc TIMESTAMP,
    left_out VARCHAR,
    reason VARCHAR,
    run_id BIGINT
);
