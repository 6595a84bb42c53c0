CREATE SCHEMA dispatch;

-- What the views by interval share: each target of each day's current issue.
CREATE VIEW pricecast.current_forecasts AS
SELECT m.name AS market, m.timezone, m.currency, i.market_id, i.delivery_day, i.revision,
    i.mode::text, i.issued_at, i.minutes, i.spike_above, i.low_below,
    f.id AS forecast_id, f.target, f.model, f.actuals, f.degraded <> '{}' AS degraded,
    nullif(array_to_string(f.degraded, '; '), '') AS degraded_reason
FROM pricecast.issues i
JOIN pricecast.markets m ON m.id = i.market_id
JOIN pricecast.forecasts f ON f.issue_id = i.id
WHERE i.is_current;

CREATE VIEW dispatch.price_forecast AS
SELECT f.market, f.delivery_day, v.interval_start,
    v.interval_start AT TIME ZONE f.timezone AS local_time, f.minutes,
    v.point::float8 AS forecast, v.quantiles[5] AS q05, v.quantiles[50] AS q50,
    v.quantiles[95] AS q95, v.quantiles, v.p_spike::float8, v.p_low::float8,
    f.spike_above, f.low_below, f.actuals[v.position] AS actual, f.currency, f.model,
    f.issued_at, f.revision, f.mode, f.mode = 'replay' AS replay, f.mode = 'late' AS late,
    f.degraded, f.degraded_reason
FROM pricecast.current_forecasts f
JOIN pricecast.intervals v USING (forecast_id)
WHERE f.target = 'price';

CREATE VIEW dispatch.price_forecast_hourly AS
SELECT f.market, f.delivery_day, h.interval_start,
    h.interval_start AT TIME ZONE f.timezone AS local_time, h.forecast, h.actual, f.currency,
    f.model, f.issued_at, f.mode, f.mode = 'replay' AS replay, f.mode = 'late' AS late, f.degraded
FROM pricecast.current_forecasts f
CROSS JOIN LATERAL (
    SELECT min(v.interval_start) AS interval_start, avg(v.point) AS forecast,
        CASE WHEN count(f.actuals[v.position]) = count(*) THEN avg(f.actuals[v.position]) END
            AS actual
    FROM pricecast.intervals v
    WHERE v.forecast_id = f.forecast_id
    GROUP BY (v.position - 1) * f.minutes / 60
) h
WHERE f.target = 'price';

CREATE VIEW dispatch.load_forecast AS
SELECT f.market, f.delivery_day, v.interval_start,
    v.interval_start AT TIME ZONE f.timezone AS local_time, f.minutes,
    v.point::float8 AS forecast, v.quantiles[5] AS q05, v.quantiles[50] AS q50,
    v.quantiles[95] AS q95, v.quantiles, f.actuals[v.position] AS actual, f.model,
    f.issued_at, f.revision, f.mode, f.mode = 'replay' AS replay, f.mode = 'late' AS late,
    f.degraded, f.degraded_reason
FROM pricecast.current_forecasts f
JOIN pricecast.intervals v USING (forecast_id)
WHERE f.target = 'load';

CREATE VIEW dispatch.load_density AS
SELECT f.market, f.delivery_day, d.interval_start,
    d.interval_start AT TIME ZONE f.timezone AS local_time,
    unnest(d.loads) AS load, unnest(d.densities) AS density, f.mode
FROM pricecast.current_forecasts f
JOIN pricecast.densities d USING (forecast_id);

CREATE VIEW dispatch.load_outlook AS
SELECT m.name AS market, v.delivery_day, v.interval_start,
    v.interval_start AT TIME ZONE m.timezone AS local_time, v.point::float8 AS forecast,
    v.quantiles[5]::float8 AS q05, v.quantiles[50]::float8 AS q50, v.quantiles[95]::float8 AS q95,
    v.quantiles::float8[], a.load::float8 AS actual, o.model, o.issued_at, o.mode::text,
    o.mode = 'replay' AS replay, o.degraded <> '{}' AS degraded,
    nullif(array_to_string(o.degraded, '; '), '') AS degraded_reason
FROM pricecast.outlooks o
JOIN pricecast.markets m ON m.id = o.market_id
JOIN pricecast.outlook_intervals v ON v.outlook_id = o.id
LEFT JOIN pricecast.actuals a
    ON (a.market_id, a.delivery_day, a.interval_start) = (m.id, v.delivery_day, v.interval_start)
WHERE o.is_current;

CREATE VIEW dispatch.members AS
SELECT f.market, f.delivery_day, f.target, b.name AS member, b.weight,
    ARRAY(SELECT jsonb_array_elements_text(b.details -> 'inputs')) AS inputs,
    ARRAY(SELECT jsonb_array_elements_text(b.details -> 'lacked')) AS lacked,
    ARRAY(SELECT jsonb_array_elements_text(b.details -> 'components')) AS components,
    b.left_out, f.issued_at, f.mode
FROM pricecast.current_forecasts f
JOIN pricecast.members b USING (forecast_id);

CREATE VIEW dispatch.member_forecast AS
SELECT f.market, f.delivery_day, v.interval_start,
    v.interval_start AT TIME ZONE f.timezone AS local_time, f.target, b.name AS member,
    b.points[v.position] AS forecast, b.weight, f.actuals[v.position] AS actual, f.mode
FROM pricecast.current_forecasts f
JOIN pricecast.members b USING (forecast_id)
JOIN pricecast.intervals v USING (forecast_id)
WHERE b.points IS NOT NULL;

-- A withdrawn warning stays in sight. Replays and real issues of one day are never mixed.
CREATE VIEW dispatch.warnings AS
SELECT m.name AS market, i.delivery_day, w.kind, w.level, w.starts_at, w.ends_at,
    w.starts_at AT TIME ZONE m.timezone AS local_start,
    w.ends_at AT TIME ZONE m.timezone AS local_end,
    w.threshold, w.probability::float8, w.peak, w.peak_at, w.reason,
    w.load_low, w.load_high, w.price_at_low_load, w.price_at_high_load,
    w.similar_days, w.similar_prices, w.status, w.outcome, w.actual_peak, m.currency,
    i.issued_at, i.mode::text, i.mode = 'replay' AS replay, i.mode = 'late' AS late
FROM pricecast.warnings w
JOIN pricecast.issues i ON i.id = w.issue_id
JOIN pricecast.markets m ON m.id = i.market_id
JOIN pricecast.issues shown
    ON shown.is_current AND (shown.market_id, shown.delivery_day) = (i.market_id, i.delivery_day)
WHERE w.status <> 'superseded' AND (shown.mode = 'replay') = (i.mode = 'replay');

CREATE VIEW dispatch.issues AS
SELECT m.name AS market, i.delivery_day, i.revision, i.is_current, i.mode::text, i.issued_at,
    f.target, f.model, f.degraded <> '{}' AS degraded,
    nullif(array_to_string(f.degraded, '; '), '') AS degraded_reason,
    ARRAY(
        SELECT v.point::float8 FROM pricecast.intervals v
        WHERE v.forecast_id = f.id ORDER BY v.position
    ) AS curve
FROM pricecast.issues i
JOIN pricecast.markets m ON m.id = i.market_id
JOIN pricecast.forecasts f ON f.issue_id = i.id;

CREATE VIEW dispatch.observations AS
SELECT m.name AS market, o.delivery_day, to_timestamp(r.start) AS interval_start,
    to_timestamp(r.start) AT TIME ZONE m.timezone AS local_time, o.series, r.reading AS value,
    s.name AS source, o.received_at, o.id AS receipt
FROM pricecast.observations o
JOIN pricecast.sources s ON s.id = o.source_id
JOIN pricecast.markets m ON m.id = s.market_id
CROSS JOIN LATERAL unnest(o.starts, o.readings) AS r (start, reading);

CREATE VIEW dispatch.repairs AS
SELECT m.name AS market, r.delivery_day, r.interval_start,
    r.interval_start AT TIME ZONE m.timezone AS local_time, r.series, r.raw, r.repaired, r.method
FROM pricecast.repairs r
JOIN pricecast.markets m ON m.id = r.market_id;

CREATE VIEW dispatch.accuracy AS
SELECT f.market, f.delivery_day, f.target, s.model, s.model = f.model AS issued, s.intervals,
    s.mae, s.rmse, s.mape, s.pinball, s.coverage::float8, s.width
FROM pricecast.current_forecasts f
JOIN pricecast.scores s USING (forecast_id)
WHERE f.mode = 'live';

CREATE VIEW dispatch.replay_accuracy AS
SELECT f.market, f.delivery_day, f.target, s.model, s.model = f.model AS issued, s.intervals,
    s.mae, s.rmse, s.mape, s.pinball, s.coverage::float8, s.width, f.mode
FROM pricecast.current_forecasts f
JOIN pricecast.scores s USING (forecast_id)
WHERE f.mode <> 'live';

CREATE VIEW pricecast.health AS
SELECT j.market_id, 'job' AS kind, j.name, j.succeeded_at AS last_success, j.error AS last_error,
    j.failed_at AS last_error_at, j.overdue_at, NULL AS note
FROM pricecast.jobs j
UNION ALL
SELECT s.market_id, 'source', s.name, s.succeeded_at, s.error, s.failed_at,
    least(s.overdue_at, s.data_overdue_at),
    (
        SELECT string_agg(note, '; ' ORDER BY note) FROM (
            SELECT message FROM pricecast.problems WHERE source_id = s.id AND pending
            UNION
            SELECT s.newest WHERE s.data_overdue_at <= now()
            UNION
            SELECT unnest(doubts) FROM pricecast.batches WHERE source_id = s.id AND doubts <> '{}'
        ) AS notes (note)
    )
FROM pricecast.sources s
WHERE s.rank IS NOT NULL
UNION ALL
SELECT m.id, 'job', 'deliver',
    (SELECT max(sent_at) FROM pricecast.messages WHERE market_id = m.id),
    queue.error, queue.failed_at, queue.since + interval '10 minutes',
    nullif(queue.messages, 0) || ' waiting'
FROM pricecast.markets m
CROSS JOIN LATERAL (
    SELECT count(*) AS messages, min(queued_at) AS since, max(error) AS error,
        max(attempted_at) AS failed_at
    FROM pricecast.messages WHERE market_id = m.id AND status = 'pending'
) queue;

-- Judged by the database's own clock, so a service that has died still shows as overdue.
CREATE VIEW dispatch.health AS
SELECT m.name AS market, h.kind, h.name, h.last_success, h.last_error, h.last_error_at,
    h.overdue_at, coalesce(h.overdue_at <= now(), false) AS overdue, h.note
FROM pricecast.health h
JOIN pricecast.markets m ON m.id = h.market_id;
