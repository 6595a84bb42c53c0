-- An issue's thresholds after the first of each kind, which is in its own row and its intervals.
CREATE TABLE pricecast.further_thresholds (
    issue_id bigint NOT NULL REFERENCES pricecast.issues ON DELETE CASCADE,
    place smallint NOT NULL,  -- keeps the order of the config
    kind text NOT NULL CHECK (kind IN ('spike', 'low')),
    threshold float8 NOT NULL,
    chances float8[] NOT NULL,  -- by the intervals' `position`
    PRIMARY KEY (issue_id, kind, threshold)
);

ALTER TABLE pricecast.warnings
    DROP CONSTRAINT warnings_issue_id_kind_starts_at_key,
    ADD UNIQUE (issue_id, kind, threshold, starts_at),
    ADD one_in_ten float8;

-- Earlier warnings get theirs from the quantiles that they were read off.
UPDATE pricecast.warnings w SET one_in_ten = (
    SELECT CASE w.kind WHEN 'spike' THEN max(v.quantiles[90]) ELSE min(v.quantiles[10]) END
    FROM pricecast.forecasts f JOIN pricecast.intervals v ON v.forecast_id = f.id
    WHERE f.issue_id = w.issue_id AND f.target = 'price'
        AND w.starts_at <= v.interval_start AND v.interval_start < w.ends_at
);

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
    w.one_in_ten
FROM pricecast.warnings w
JOIN pricecast.issues i ON i.id = w.issue_id
JOIN pricecast.markets m ON m.id = i.market_id
JOIN pricecast.issues shown
    ON shown.is_current AND (shown.market_id, shown.delivery_day) = (i.market_id, i.delivery_day)
LEFT JOIN pricecast.forecasts f ON f.issue_id = shown.id AND f.target = 'price'
WHERE w.status <> 'superseded' AND (shown.mode = 'replay') = (i.mode = 'replay');

COMMENT ON VIEW dispatch.warnings IS
    'Current and withdrawn warnings, a row for each run of adjacent intervals at risk of crossing '
    'one threshold. Prices are in the market''s currency per MWh.';
COMMENT ON COLUMN dispatch.warnings.one_in_ten IS
    'How far the price could go: the run''s highest 90% quantile, or for a low price its lowest '
    '10% quantile. Unit: currency per MWh.';

CREATE OR REPLACE VIEW dispatch.warning_record AS
SELECT m.name AS market, i.delivery_day, r.kind, r.level, r.starts_at, r.ends_at,
    r.starts_at AT TIME ZONE m.timezone AS local_start,
    r.ends_at AT TIME ZONE m.timezone AS local_end,
    r.threshold, r.probability, r.peak, r.actual_peak, r.outcome, r.status, i.is_current AS final,
    m.currency, i.issued_at, i.revision, i.mode::text
FROM pricecast.issues i
JOIN pricecast.markets m ON m.id = i.market_id
CROSS JOIN LATERAL (
    SELECT w.kind, w.level, w.starts_at, w.ends_at, w.threshold, w.probability::float8, w.peak,
        w.actual_peak, w.outcome, w.status
    FROM pricecast.warnings w
    WHERE w.issue_id = i.id
    UNION ALL
    SELECT e.kind, NULL, e.starts_at, e.ends_at, e.threshold, e.probability, e.peak,
        e.actual_peak, 'missed', NULL
    FROM (
        SELECT kind, threshold, min(interval_start) AS starts_at,
            max(interval_start) + i.minutes * interval '1 minute' AS ends_at,
            max(chance) AS probability, sign * max(sign * point) AS peak,
            sign * max(sign * actual) AS actual_peak
        FROM (
            SELECT k.kind, k.threshold, k.sign, v.interval_start, v.point,
                f.actuals[v.position] AS actual,
                coalesce(
                    k.chances[v.position],
                    CASE k.kind WHEN 'spike' THEN v.p_spike ELSE v.p_low END::float8
                ) AS chance,
                -- The same for every interval of an unbroken run.
                v.position - row_number() OVER (
                    PARTITION BY k.kind, k.threshold ORDER BY v.position
                ) AS run
            FROM pricecast.forecasts f
            JOIN (
                VALUES ('spike', i.spike_above, 1, NULL::float8[]), ('low', i.low_below, -1, NULL)
                UNION ALL
                SELECT t.kind, t.threshold, CASE t.kind WHEN 'spike' THEN 1 ELSE -1 END, t.chances
                FROM pricecast.further_thresholds t WHERE t.issue_id = i.id
            ) AS k (kind, threshold, sign, chances) ON CASE k.kind
                WHEN 'spike' THEN k.threshold < ANY (f.actuals) ELSE k.threshold > ANY (f.actuals)
            END
            JOIN pricecast.intervals v ON v.forecast_id = f.id
                AND k.sign * (f.actuals[v.position] - k.threshold) > 0
            WHERE i.is_current AND f.issue_id = i.id AND f.target = 'price'
        ) crossings
        GROUP BY kind, threshold, sign, run
    ) e
    WHERE NOT EXISTS (
        SELECT FROM pricecast.warnings w
        WHERE w.issue_id = i.id AND w.kind = e.kind AND w.threshold = e.threshold
            AND w.starts_at < e.ends_at AND e.starts_at < w.ends_at
    )
) r;
