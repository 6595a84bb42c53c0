ALTER TABLE pricecast.markets
    -- Renewed when the past changes. Models that were saved in another epoch are trained again.
    ADD epoch uuid NOT NULL DEFAULT gen_random_uuid(),
    ADD former_names text[] NOT NULL DEFAULT '{}',
    ADD retired_at timestamptz,
    -- The state folder of the config that last named it, since configs may share a database.
    ADD state_dir text,
    ADD left_config_at timestamptz;

-- What was done to a market's data, models or name.
CREATE TABLE pricecast.changes (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    made_at timestamptz NOT NULL,
    made_by text NOT NULL,
    action text NOT NULL,
    subject text NOT NULL,
    withdrawn integer NOT NULL DEFAULT 0,
    added integer NOT NULL DEFAULT 0,
    -- The values that it withdrew are not stored again when their source repeats them.
    blocks_repeats boolean NOT NULL DEFAULT false
);
CREATE INDEX ON pricecast.changes (market_id);

ALTER TABLE pricecast.sources
    ADD confirmed boolean NOT NULL DEFAULT false,  -- it holds the operators' corrections
    ADD backfill_at timestamptz,  -- the market's first pull, until this source has finished it
    ADD forgotten_by integer NOT NULL DEFAULT 0,  -- the last change that withdrew all of it
    DROP CONSTRAINT sources_market_id_name_key,
    ADD UNIQUE (market_id, name, confirmed);

ALTER TABLE pricecast.batches
    ADD forgotten boolean NOT NULL DEFAULT false,  -- it is not read again until it changes
    ADD wanted_again boolean NOT NULL DEFAULT false;  -- it is read again although it has not

-- The arrays run beside `starts`. One that is NULL stands for all zeros.
ALTER TABLE pricecast.observations
    ADD origin text,  -- the file or request
    ADD fingerprint text,  -- of the settings that it was read with
    ADD lengths integer[],  -- seconds; 0: unknown
    ADD issued bigint[],  -- microseconds since 1970, UTC; 0: the source does not say
    ADD withdrawn_by integer[],  -- the change; 0: the value counts
    ADD counts_from timestamptz,  -- the earlier receipt that it completes or replaces
    ADD old_revisions integer NOT NULL DEFAULT 0;  -- how many revise a value of long ago

-- Older rows share their receipt with their batch, unless that was read again since. Where a source
-- has only ever had one batch, all its rows are that one's. Keys are JSON, and need not be text.
WITH batches AS (
    SELECT source_id, received_at,
        CASE WHEN key !~ '\\u' OR (
            key !~ '\\ud[89a-f]' AND current_setting('server_encoding') = 'UTF8'
        ) THEN key::json #>> '{}' END AS origin,
        coalesce(
            substring(mark FROM '"fingerprint": "(\w{12})"'),
            substring(mark FROM ' (\w{12}) \w{16}$')
        ) AS fingerprint
    FROM pricecast.batches
), by_source AS (
    SELECT source_id, CASE WHEN count(*) = 1 THEN min(origin) END AS origin,
        (array_agg(fingerprint ORDER BY received_at DESC) FILTER (WHERE fingerprint <> ''))[1]
            AS fingerprint
    FROM batches GROUP BY source_id
), by_receipt AS (
    SELECT source_id, received_at, min(origin) AS origin
    FROM batches GROUP BY source_id, received_at HAVING count(*) = 1
), receipts AS (
    SELECT s.market_id, o.received_at,
        o.received_at - lag(o.received_at) OVER (PARTITION BY s.market_id ORDER BY o.received_at)
            AS pause
    FROM pricecast.observations o JOIN pricecast.sources s ON s.id = o.source_id GROUP BY 1, 2
), pulls AS (
    -- Each batch had a receipt of its own. Those that follow closely on each other are one pull.
    SELECT market_id, received_at, min(received_at) OVER in_order AS first_pull,
        max(received_at) FILTER (WHERE pause IS NULL OR pause > '2 minutes') OVER in_order AS pull
    FROM receipts WINDOW in_order AS (PARTITION BY market_id ORDER BY received_at)
), known AS (
    SELECT o.id, coalesce(r.origin, b.origin) AS origin, b.fingerprint,
        CASE WHEN o.delivery_day < p.first_pull::date AND o.received_at < p.first_pull + '1 day'
            AND o.id = min(o.id) OVER (PARTITION BY o.source_id, o.series, o.delivery_day)
        THEN p.first_pull ELSE p.pull END AS counts_from  -- a backfill may take several pulls
    FROM pricecast.observations o
    JOIN pricecast.sources s ON s.id = o.source_id
    JOIN pulls p USING (market_id, received_at)
    LEFT JOIN by_source b USING (source_id)
    LEFT JOIN by_receipt r USING (source_id, received_at)
)
UPDATE pricecast.observations o SET origin = known.origin, fingerprint = known.fingerprint,
    counts_from = nullif(known.counts_from, o.received_at)
FROM known WHERE known.id = o.id;

CREATE INDEX ON pricecast.observations (source_id, fingerprint);
CREATE INDEX ON pricecast.observations (source_id, received_at) WHERE old_revisions > 0;
