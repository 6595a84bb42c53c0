CREATE VIEW pricecast.received_values AS
SELECT m.name AS market, o.delivery_day, to_timestamp(r.start) AS interval_start,
    to_timestamp(r.start) AT TIME ZONE m.timezone AS local_time, o.series, r.reading AS value,
    s.name AS source, o.received_at, o.id AS receipt,
    timestamptz 'epoch' + nullif(r.issued, 0) * interval '1 microsecond' AS issued_at,
    nullif(r.length, 0) / 60 AS minutes, o.origin, s.confirmed AS correction,
    nullif(r.withdrawn_by, 0) AS change
FROM pricecast.observations o
JOIN pricecast.sources s ON s.id = o.source_id
JOIN pricecast.markets m ON m.id = s.market_id
CROSS JOIN LATERAL unnest(o.starts, o.readings, o.issued, o.lengths, o.withdrawn_by)
    AS r (start, reading, issued, length, withdrawn_by);

CREATE OR REPLACE VIEW dispatch.observations AS
SELECT market, delivery_day, interval_start, local_time, series, value, source, received_at,
    receipt, issued_at, minutes, origin, correction
FROM pricecast.received_values WHERE change IS NULL;

CREATE VIEW dispatch.withdrawn_observations AS
SELECT * FROM pricecast.received_values WHERE change IS NOT NULL;

CREATE VIEW dispatch.changes AS
SELECT m.name AS market, c.id AS change, c.made_at, c.made_by, c.action, c.subject, c.withdrawn,
    c.added
FROM pricecast.changes c
JOIN pricecast.markets m ON m.id = c.market_id;

-- A retired market has no rows. One that has left its config has one, which says what to do.
CREATE OR REPLACE VIEW dispatch.health AS
SELECT m.name AS market, h.kind, h.name, h.last_success, h.last_error, h.last_error_at,
    h.overdue_at, coalesce(h.overdue_at <= now(), false) AS overdue, h.note
FROM pricecast.health h
JOIN pricecast.markets m ON m.id = h.market_id
WHERE m.retired_at IS NULL AND m.left_config_at IS NULL
UNION ALL
SELECT name, 'job', 'config', NULL, NULL, NULL, left_config_at, true,
    'No longer in the config. Run `pricecast market rename` if it has a new name there, '
    'or else `pricecast market retire`.'
FROM pricecast.markets WHERE retired_at IS NULL AND left_config_at IS NOT NULL;

COMMENT ON VIEW dispatch.observations IS
    'Every value as it was received, revisions too, unless it was withdrawn. A row a value, in the unit of its series.';
COMMENT ON COLUMN dispatch.observations.issued_at IS
    'When its source says that it was issued; NULL if it does not. Unit: time with zone.';
COMMENT ON COLUMN dispatch.observations.minutes IS
    'The length of the interval; NULL if only the values around it tell. Unit: minutes.';
COMMENT ON COLUMN dispatch.observations.origin IS
    'The file or request that gave it; NULL if that was not recorded. Unit: text.';
COMMENT ON COLUMN dispatch.observations.correction IS
    'Whether an operator gave it, so that it outranks every source. Unit: true or false.';

COMMENT ON VIEW dispatch.withdrawn_observations IS
    'Every value that was forgotten, or read afresh with other settings. A row a value, in the unit of its series.';
DO $$
DECLARE
    c record;
BEGIN
    FOR c IN
        SELECT attname, col_description(attrelid, attnum) AS meaning FROM pg_attribute
        WHERE attrelid = 'dispatch.observations'::regclass
    LOOP
        EXECUTE format(
            'COMMENT ON COLUMN dispatch.withdrawn_observations.%I IS %L', c.attname, c.meaning
        );
    END LOOP;
END $$;
COMMENT ON COLUMN dispatch.withdrawn_observations.change IS
    'The row of dispatch.changes that withdrew it. Unit: number.';

COMMENT ON VIEW dispatch.changes IS 'What was done to a market''s data, models or name, a row each.';
COMMENT ON COLUMN dispatch.changes.market IS 'The market''s name in the config. Unit: text.';
COMMENT ON COLUMN dispatch.changes.change IS 'Counts the changes in their order. Unit: number.';
COMMENT ON COLUMN dispatch.changes.made_at IS 'When it was made. Unit: time with zone.';
COMMENT ON COLUMN dispatch.changes.made_by IS 'The system user who made it. Unit: text.';
COMMENT ON COLUMN dispatch.changes.action IS
    'forget, correct, accept, reread, retrain, rename, retire or resume. Unit: text.';
COMMENT ON COLUMN dispatch.changes.subject IS
    'The file, source, days or names concerned. Unit: text.';
COMMENT ON COLUMN dispatch.changes.withdrawn IS 'How many values it withdrew. Unit: count.';
COMMENT ON COLUMN dispatch.changes.added IS 'How many corrections it stored. Unit: count.';
