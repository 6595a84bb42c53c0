-- Two branches rather than a full join, so that a filter on the day or the time reaches an index.
CREATE VIEW dispatch.price_series AS
SELECT m.name AS market, a.delivery_day, a.interval_start,
    a.interval_start AT TIME ZONE m.timezone AS local_time, a.minutes, a.price::float8,
    'cleared' AS source, NULL::float8 AS q05, NULL::float8 AS q95, m.currency
FROM pricecast.actuals a
JOIN pricecast.markets m ON m.id = a.market_id
WHERE a.price IS NOT NULL
UNION ALL
SELECT f.market, f.delivery_day, v.interval_start, v.interval_start AT TIME ZONE f.timezone,
    f.minutes, v.point::float8, 'forecast', v.quantiles[5], v.quantiles[95], f.currency
FROM pricecast.current_forecasts f
JOIN pricecast.intervals v USING (forecast_id)
WHERE f.target = 'price' AND NOT EXISTS (
    -- Containment, since the market's resolution may have changed after the forecast was made.
    SELECT FROM pricecast.actuals a
    WHERE a.market_id = f.market_id AND a.delivery_day = f.delivery_day AND a.price IS NOT NULL
        AND a.interval_start <= v.interval_start
        AND a.interval_start + a.minutes * interval '1 minute' > v.interval_start
);

COMMENT ON VIEW dispatch.price_series IS
    'One price an interval: the cleared price where there is one, else the current forecast. '
    'Prices are in the market''s currency per MWh.';

CREATE VIEW dispatch.warning_record AS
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
            SELECT k.*, v.interval_start, v.point, f.actuals[v.position] AS actual,
                CASE k.kind WHEN 'spike' THEN v.p_spike ELSE v.p_low END::float8 AS chance,
                -- The same for every interval of an unbroken run.
                v.position - row_number() OVER (PARTITION BY k.kind ORDER BY v.position) AS run
            FROM pricecast.forecasts f
            JOIN pricecast.intervals v ON v.forecast_id = f.id
            JOIN (VALUES ('spike', i.spike_above, 1), ('low', i.low_below, -1))
                AS k (kind, threshold, sign) ON k.sign * (f.actuals[v.position] - k.threshold) > 0
            WHERE i.is_current AND f.issue_id = i.id AND f.target = 'price'
                AND (i.spike_above < ANY (f.actuals) OR i.low_below > ANY (f.actuals))
        ) crossings
        GROUP BY kind, threshold, sign, run
    ) e
    WHERE NOT EXISTS (
        SELECT FROM pricecast.warnings w
        WHERE w.issue_id = i.id AND w.kind = e.kind
            AND w.starts_at < e.ends_at AND e.starts_at < w.ends_at
    )
) r;

COMMENT ON VIEW dispatch.warning_record IS
    'Every warning as it was issued, with its outcome, and a row for each event that a forecast '
    'missed. To judge the service, count the rows that are final and live. '
    'Prices are in the market''s currency per MWh.';

-- A column has the comment of its namesake in price_forecast or warnings, unless given one here.
DO $$
DECLARE
    c record;
BEGIN
    FOR c IN
        SELECT DISTINCT ON (new.attrelid, new.attname) new.attrelid::regclass AS view, new.attname,
            coalesce(own.meaning, col_description(old.attrelid, old.attnum)) AS meaning
        FROM pg_attribute new
        LEFT JOIN pg_attribute old ON old.attname = new.attname
            AND old.attrelid IN ('dispatch.price_forecast'::regclass, 'dispatch.warnings'::regclass)
        LEFT JOIN (VALUES
            ('price', 'The cleared price, or else the forecast. Unit: currency per MWh.'),
            ('source', 'Which of the two the price is: cleared or forecast. Unit: text.'),
            ('q05', 'The low end of a forecast''s 90% interval; NULL once cleared. '
                'Unit: currency per MWh.'),
            ('q95', 'The high end of a forecast''s 90% interval; NULL once cleared. '
                'Unit: currency per MWh.'),
            ('level', 'watch (possible) or warning (likely); NULL for a missed event. Unit: text.'),
            ('outcome', 'hit (the threshold was crossed in these hours), false_alarm (it was not) '
                'or missed (a run of crossings that no watch or warning touched); '
                'NULL until the prices are known. Unit: text.'),
            ('status', 'active, or superseded or withdrawn by a later issue; '
                'NULL for a missed event. Unit: text.'),
            ('final', 'Whether it belongs to the issue that stands for its day. Unit: true or false.')
        ) AS own (name, meaning) ON own.name = new.attname
        WHERE new.attrelid IN ('dispatch.price_series'::regclass, 'dispatch.warning_record'::regclass)
        ORDER BY new.attrelid, new.attname, old.attrelid
    LOOP
        EXECUTE format('COMMENT ON COLUMN %s.%I IS %L', c.view, c.attname, c.meaning);
    END LOOP;
END $$;
