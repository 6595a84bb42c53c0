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
    ) AS alerts,
    w.one_in_ten, w.p_any::float8
FROM pricecast.warnings w
JOIN pricecast.issues i ON i.id = w.issue_id
JOIN pricecast.markets m ON m.id = i.market_id
JOIN pricecast.issues shown
    ON shown.is_current AND (shown.market_id, shown.delivery_day) = (i.market_id, i.delivery_day)
LEFT JOIN pricecast.forecasts f ON f.issue_id = shown.id AND f.target = 'price'
WHERE w.status <> 'superseded' AND (shown.mode = 'replay') = (i.mode = 'replay');

CREATE OR REPLACE VIEW dispatch.load_outlook AS
SELECT m.name AS market, v.delivery_day, v.interval_start,
    v.interval_start AT TIME ZONE m.timezone AS local_time, v.point::float8 AS forecast,
    v.quantiles[5]::float8 AS q05, v.quantiles[50]::float8 AS q50, v.quantiles[95]::float8 AS q95,
    v.quantiles::float8[], a.load::float8 AS actual, coalesce(d.model, o.model) AS model,
    o.issued_at, o.mode::text, o.mode = 'replay' AS replay,
    coalesce(d.degraded, o.degraded) <> '{}' AS degraded,
    nullif(array_to_string(coalesce(d.degraded, o.degraded), '; '), '') AS degraded_reason,
    v.delivery_day - o.first_day + 1 AS lead
FROM pricecast.outlooks o
JOIN pricecast.markets m ON m.id = o.market_id
JOIN pricecast.outlook_intervals v ON v.outlook_id = o.id
LEFT JOIN pricecast.outlook_days d
    ON (d.outlook_id, d.delivery_day, d.target) = (o.id, v.delivery_day, 'load')
LEFT JOIN pricecast.actuals a
    ON (a.market_id, a.delivery_day, a.interval_start) = (m.id, v.delivery_day, v.interval_start)
WHERE o.is_current;

CREATE VIEW dispatch.load_outlook_density AS
SELECT m.name AS market, d.delivery_day, d.interval_start,
    d.interval_start AT TIME ZONE m.timezone AS local_time,
    unnest(d.loads) AS load, unnest(d.densities) AS density, o.mode::text,
    d.delivery_day - o.first_day + 1 AS lead
FROM pricecast.outlooks o
JOIN pricecast.markets m ON m.id = o.market_id
JOIN pricecast.outlook_densities d ON d.outlook_id = o.id
WHERE o.is_current;

-- The days of each market's week: the first from its own issue, and the rest from the outlook.
CREATE VIEW pricecast.current_week AS
SELECT m.name AS market, m.id AS market_id, m.timezone, m.currency, i.id AS issue_id,
    NULL::bigint AS outlook_id, w.id AS whole_day_id, i.delivery_day, 1 AS lead, i.minutes, f.model,
    i.issued_at, i.revision, i.mode::text, f.degraded
FROM pricecast.markets m
JOIN pricecast.issues i ON (i.market_id, i.delivery_day) = (m.id, m.newest_day) AND i.is_current
JOIN pricecast.forecasts f ON f.issue_id = i.id AND f.target = 'price'
JOIN pricecast.whole_days w ON w.issue_id = i.id
UNION ALL
SELECT m.name, m.id, m.timezone, m.currency, NULL, o.id, w.id, d.delivery_day, d.lead, d.minutes,
    d.model, o.issued_at, o.revision, o.mode::text, d.degraded
FROM pricecast.markets m
JOIN pricecast.issues i ON (i.market_id, i.delivery_day) = (m.id, m.newest_day) AND i.is_current
JOIN pricecast.outlooks o ON o.market_id = m.id AND o.is_current AND o.first_day <= m.newest_day
    AND (o.mode <> 'replay' OR i.mode = 'replay')
JOIN pricecast.outlook_days d
    ON d.outlook_id = o.id AND d.target = 'price' AND d.delivery_day > m.newest_day
JOIN pricecast.whole_days w ON (w.outlook_id, w.delivery_day) = (o.id, d.delivery_day);

CREATE VIEW dispatch.price_outlook AS
SELECT p.*, 1 AS lead
FROM dispatch.price_forecast p
JOIN pricecast.markets m ON (m.name, m.newest_day) = (p.market, p.delivery_day)
UNION ALL
SELECT d.market, d.delivery_day, v.interval_start, v.interval_start AT TIME ZONE d.timezone,
    d.minutes, v.point::float8, v.quantiles[5], v.quantiles[50], v.quantiles[95], v.quantiles,
    v.p_spike::float8, v.p_low::float8, w.spike_above, w.low_below, a.price::float8, d.currency,
    d.model, d.issued_at, d.revision, d.mode, d.mode = 'replay', d.mode = 'late',
    d.degraded <> '{}', nullif(array_to_string(d.degraded, '; '), ''), d.lead
FROM pricecast.current_week d
JOIN pricecast.whole_days w ON w.id = d.whole_day_id
JOIN pricecast.outlook_prices v ON (v.outlook_id, v.delivery_day) = (d.outlook_id, d.delivery_day)
LEFT JOIN pricecast.actuals a
    ON (a.market_id, a.interval_start, a.minutes) = (d.market_id, v.interval_start, d.minutes);

CREATE VIEW dispatch.price_days AS
SELECT d.market, d.delivery_day, d.lead,
    w.base, w.base_q05, w.base_q95, w.peak, w.peak_q05, w.peak_q95,
    w.off_peak, w.off_peak_q05, w.off_peak_q95, w.highest, w.highest_q05, w.highest_q95,
    w.lowest, w.lowest_q05, w.lowest_q95, w.spread, w.spread_q05, w.spread_q95,
    w.p_any_spike::float8, w.p_any_low::float8, w.spike_above, w.low_below,
    w.actual_base, w.actual_peak, w.actual_off_peak, w.actual_highest, w.actual_lowest,
    w.actual_spread, w.peak_from, w.peak_until, d.currency, d.issued_at, d.mode,
    d.mode = 'replay' AS replay, d.mode = 'late' AS late, d.degraded <> '{}' AS degraded,
    nullif(array_to_string(d.degraded, '; '), '') AS degraded_reason
FROM pricecast.current_week d
JOIN pricecast.whole_days w ON w.id = d.whole_day_id;

CREATE VIEW dispatch.price_day_chances AS
SELECT d.market, d.delivery_day, d.lead, t.kind, t.threshold, t.p_any,
    CASE t.kind WHEN 'spike' THEN w.actual_highest > t.threshold ELSE w.actual_lowest < t.threshold END
        AS crossed,
    d.currency, d.issued_at, d.mode, d.degraded <> '{}' AS degraded
FROM pricecast.current_week d
JOIN pricecast.whole_days w ON w.id = d.whole_day_id
CROSS JOIN LATERAL (
    VALUES ('spike', w.spike_above, w.p_any_spike::float8), ('low', w.low_below, w.p_any_low::float8)
    UNION ALL
    SELECT * FROM unnest(w.further_kinds, w.further_thresholds, w.further_chances)
) AS t (kind, threshold, p_any);

CREATE VIEW dispatch.price_weeks AS
SELECT m.name AS market, w.week, w.first_day, w.last_day, w.price::float8 AS base,
    w.q05::float8 AS base_q05, w.q95::float8 AS base_q95, w.withheld, w.recent_mean::float8,
    w.mae::float8, w.recent_mean_mae::float8, m.currency, o.issued_at, o.mode::text
FROM pricecast.outlooks o
JOIN pricecast.markets m ON m.id = o.market_id
JOIN pricecast.outlook_weeks w ON w.outlook_id = o.id
WHERE o.is_current AND w.first_day > m.newest_day;

-- Each day at each lead, as it was issued. A replay counts only where there is no other.
CREATE VIEW pricecast.lead_scores AS
SELECT i.market_id, f.target, 1 AS lead, i.delivery_day, i.mode::text, s.intervals, s.mae, s.pinball,
    s.coverage::float8, w.p_any_spike::float8, w.p_any_low::float8,
    (w.actual_highest > w.spike_above)::int AS spike, (w.actual_lowest < w.low_below)::int AS low
FROM pricecast.issues i
JOIN pricecast.forecasts f ON f.issue_id = i.id
JOIN pricecast.scores s ON (s.forecast_id, s.model) = (f.id, f.model)
LEFT JOIN pricecast.whole_days w ON w.issue_id = i.id AND f.target = 'price'
WHERE i.is_current
UNION ALL
SELECT o.market_id, d.target, d.lead, d.delivery_day, o.mode::text, d.intervals, d.mae, d.pinball,
    d.coverage::float8, w.p_any_spike::float8, w.p_any_low::float8,
    (w.actual_highest > w.spike_above)::int, (w.actual_lowest < w.low_below)::int
FROM pricecast.outlooks o
JOIN pricecast.outlook_days d ON d.outlook_id = o.id
LEFT JOIN pricecast.whole_days w
    ON (w.outlook_id, w.delivery_day) = (o.id, d.delivery_day) AND d.target = 'price'
WHERE d.lead > 1 AND d.mae IS NOT NULL AND NOT (o.mode = 'replay' AND EXISTS (
    SELECT FROM pricecast.outlooks live JOIN pricecast.outlook_days its ON its.outlook_id = live.id
    WHERE (live.market_id, live.first_day) = (o.market_id, o.first_day) AND live.mode <> 'replay'
        AND (its.delivery_day, its.target) = (d.delivery_day, d.target)
));

-- The rule for early notices. Few days, or few with either outcome, would let luck pass for skill.
CREATE FUNCTION pricecast.has_shown_skill(days bigint, events bigint, skill float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
AS 'SELECT coalesce(days >= 60 AND least(events, days - events) >= 8 AND skill >= 0.1, false)';

-- The variance of the outcomes is the Brier score of always giving their base rate. Chances are
-- squared as numerics, since a tiny one would underflow a float, which is an error.
CREATE VIEW dispatch.accuracy_by_lead AS
SELECT m.name AS market, a.target, a.lead, a.days, a.live_days, a.mae, a.pinball, a.coverage,
    a.judged_days, a.spike_days, a.spike_skill,
    a.lead > 1 AND pricecast.has_shown_skill(a.judged_days, a.spike_days, a.spike_skill)
        AS spike_qualifies,
    a.low_days, a.low_skill,
    a.lead > 1 AND pricecast.has_shown_skill(a.judged_days, a.low_days, a.low_skill)
        AS low_qualifies
FROM pricecast.markets m
CROSS JOIN LATERAL (
    SELECT target, lead, count(*) AS days, count(*) FILTER (WHERE mode = 'live') AS live_days,
        avg(mae) AS mae, avg(pinball) AS pinball, avg(coverage) AS coverage,
        count(spike) AS judged_days, sum(spike) AS spike_days, sum(low) AS low_days,
        1 - avg((p_any_spike::numeric - spike) ^ 2)::float8
            / nullif(var_pop(spike), 0)::float8 AS spike_skill,
        1 - avg((p_any_low::numeric - low) ^ 2)::float8
            / nullif(var_pop(low), 0)::float8 AS low_skill
    FROM (
        SELECT *, row_number() OVER (PARTITION BY target, lead ORDER BY delivery_day DESC) AS place
        FROM pricecast.lead_scores WHERE market_id = m.id
    ) s
    WHERE place <= 365
    GROUP BY target, lead
) a;
