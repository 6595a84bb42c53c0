-- Settings that do not fit the data. A worker finds them, and the service raises them as alerts.
CREATE TABLE pricecast.notices (
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    key text NOT NULL,  -- of the config
    detail text NOT NULL,
    PRIMARY KEY (market_id, key)
);

-- What the models see of each series, as of the last repair.
CREATE TABLE pricecast.series_summaries (
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    series text NOT NULL,
    role text NOT NULL,
    first_start timestamptz NOT NULL,
    last_start timestamptz NOT NULL,
    ends_at timestamptz NOT NULL,
    step interval NOT NULL,
    gaps integer NOT NULL,
    filled integer NOT NULL,
    set_aside jsonb NOT NULL,  -- intervals, by fault
    PRIMARY KEY (market_id, series)
);

ALTER TABLE pricecast.alerts
    DROP CONSTRAINT alerts_condition_check,
    ADD CONSTRAINT alerts_condition_check
        CHECK (condition IN ('missing', 'degraded', 'stale', 'drift', 'failing', 'notice'));

-- Each open alert, with the row of dispatch.health that shows it.
CREATE VIEW pricecast.open_alerts AS
SELECT market_id, raised_at,
    CASE condition WHEN 'stale' THEN 'source' ELSE 'job' END AS kind,
    CASE WHEN condition IN ('stale', 'failing') THEN subject ELSE 'forecast' END AS name,
    concat_ws(' ', condition, nullif(subject, '')) || ': ' || detail AS alert
FROM pricecast.alerts
WHERE cleared_at IS NULL;

CREATE FUNCTION pricecast.degraded_reason(issue bigint) RETURNS text
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT string_agg(reason, '; ' ORDER BY reason) FROM (
        SELECT unnest(degraded) FROM pricecast.forecasts WHERE issue_id = issue
        UNION
        SELECT format('no %s forecast: %s', key, value)
        FROM pricecast.issues, jsonb_each_text(failures) WHERE id = issue
    ) AS reasons (reason)
$$;

CREATE OR REPLACE VIEW dispatch.health AS
SELECT m.name AS market, h.kind, h.name, h.last_success, h.last_error, h.last_error_at,
    h.overdue_at, coalesce(h.overdue_at <= now(), false) AS overdue, h.note,
    a.alerts, a.alert_since, newest.reason IS NOT NULL AS degraded, newest.reason AS degraded_reason
FROM pricecast.health h
JOIN pricecast.markets m ON m.id = h.market_id
CROSS JOIN LATERAL (
    SELECT string_agg(alert, E'\n' ORDER BY raised_at, alert) AS alerts, min(raised_at) AS alert_since
    FROM pricecast.open_alerts o WHERE (o.market_id, o.kind, o.name) = (h.market_id, h.kind, h.name)
) a
LEFT JOIN LATERAL (
    SELECT pricecast.degraded_reason(id) AS reason FROM (
        SELECT id FROM pricecast.issues
        WHERE market_id = m.id AND mode <> 'replay' AND (h.kind, h.name) = ('job', 'forecast')
        ORDER BY delivery_day DESC, revision DESC LIMIT 1
    ) i
) newest ON true
WHERE m.retired_at IS NULL AND m.left_config_at IS NULL
UNION ALL
SELECT name, 'job', 'config', NULL, NULL, NULL, left_config_at, true,
    'No longer in the config. Run `pricecast market rename` if it has a new name there, '
    'or else `pricecast market retire`.',
    NULL, NULL, false, NULL
FROM pricecast.markets WHERE retired_at IS NULL AND left_config_at IS NOT NULL;

-- A withdrawn warning shows the state of the forecast that withdrew it.
CREATE OR REPLACE VIEW dispatch.warnings AS
SELECT m.name AS market, i.delivery_day, w.kind, w.level, w.starts_at, w.ends_at,
    w.starts_at AT TIME ZONE m.timezone AS local_start,
    w.ends_at AT TIME ZONE m.timezone AS local_end,
    w.threshold, w.probability::float8, w.peak, w.peak_at, w.reason,
    w.load_low, w.load_high, w.price_at_low_load, w.price_at_high_load,
    w.similar_days, w.similar_prices, w.status, w.outcome, w.actual_peak, m.currency,
    i.issued_at, i.mode::text, i.mode = 'replay' AS replay, i.mode = 'late' AS late,
    coalesce(f.degraded <> '{}', false) AS degraded,
    nullif(array_to_string(f.degraded, '; '), '') AS degraded_reason,
    (
        SELECT string_agg(alert, E'\n' ORDER BY raised_at, alert)
        FROM pricecast.open_alerts WHERE market_id = m.id
    ) AS alerts
FROM pricecast.warnings w
JOIN pricecast.issues i ON i.id = w.issue_id
JOIN pricecast.markets m ON m.id = i.market_id
JOIN pricecast.issues shown
    ON shown.is_current AND (shown.market_id, shown.delivery_day) = (i.market_id, i.delivery_day)
LEFT JOIN pricecast.forecasts f ON f.issue_id = shown.id AND f.target = 'price'
WHERE w.status <> 'superseded' AND (shown.mode = 'replay') = (i.mode = 'replay');

COMMENT ON COLUMN dispatch.health.alerts IS
    'The operators'' open alerts about this job or source, a line each; NULL if none. Unit: text.';
COMMENT ON COLUMN dispatch.health.alert_since IS
    'When the oldest of those alerts was raised. Unit: time with zone.';
COMMENT ON COLUMN dispatch.health.degraded IS
    'For the job forecast: whether its newest forecast is degraded. Unit: true or false.';
COMMENT ON COLUMN dispatch.health.degraded_reason IS 'Why it is degraded. Unit: text.';
COMMENT ON COLUMN dispatch.warnings.degraded IS
    'Whether the day''s current price forecast is degraded. Unit: true or false.';
COMMENT ON COLUMN dispatch.warnings.degraded_reason IS 'Why it is degraded. Unit: text.';
COMMENT ON COLUMN dispatch.warnings.alerts IS
    'The operators'' alerts that are open now in this market, a line each; NULL if none. Unit: text.';
