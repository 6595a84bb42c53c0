CREATE DOMAIN pricecast.issue_mode AS text CHECK (VALUE IN ('live', 'late', 'replay'));
CREATE DOMAIN pricecast.probability AS float8 CHECK (VALUE BETWEEN 0 AND 1);
-- NaN sorts above infinity, so this refuses it too.
CREATE DOMAIN pricecast.finite AS float8 CHECK (VALUE > '-Infinity' AND VALUE < 'Infinity');

CREATE TABLE pricecast.markets (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL UNIQUE,
    timezone text NOT NULL,
    currency text NOT NULL,
    simulated boolean NOT NULL DEFAULT false,
    -- Counts the changes to its observations and settings. A job notes the count that it saw.
    data_version bigint NOT NULL DEFAULT 0,
    settings_digest text NOT NULL DEFAULT ''
);

-- Observations ------------------------------------------------------------------------------

CREATE TABLE pricecast.sources (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    name text NOT NULL,
    -- Where two sources give a value, the lower rank wins. NULL: no longer in the config.
    rank integer,
    attempted_at timestamptz,
    succeeded_at timestamptz,
    failed_at timestamptz,
    error text,
    overdue_at timestamptz,
    -- If it supplies the newest price or load: which that is, and when the next is overdue.
    newest text,
    data_overdue_at timestamptz,
    UNIQUE (market_id, name)
);

-- A file, or a window of a feed, with the mark by which its source knows it is unchanged.
CREATE TABLE pricecast.batches (
    source_id integer NOT NULL REFERENCES pricecast.sources ON DELETE CASCADE,
    key text NOT NULL,
    mark text NOT NULL,
    doubts text[] NOT NULL DEFAULT '{}',
    received_at timestamptz NOT NULL,
    PRIMARY KEY (source_id, key)
);
CREATE INDEX ON pricecast.batches (source_id) WHERE doubts <> '{}';

CREATE TABLE pricecast.problems (
    source_id integer NOT NULL REFERENCES pricecast.sources ON DELETE CASCADE,
    key text NOT NULL,
    message text NOT NULL,
    pending boolean NOT NULL,
    PRIMARY KEY (source_id, key)
);

-- The new and revised values of one series and day that arrived together. Rows are never
-- updated: a revision is a later row. A day to a row keeps ten years quick to load and to read.
CREATE TABLE pricecast.observations (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    source_id integer NOT NULL REFERENCES pricecast.sources ON DELETE CASCADE,
    series text NOT NULL,
    delivery_day date NOT NULL,
    received_at timestamptz NOT NULL,
    starts bigint[] NOT NULL,  -- seconds since 1970, UTC
    readings float8[] NOT NULL,
    CHECK (cardinality(starts) > 0 AND cardinality(starts) = cardinality(readings))
);
CREATE INDEX ON pricecast.observations (source_id, delivery_day, series);
CREATE INDEX ON pricecast.observations (delivery_day);

CREATE TABLE pricecast.repairs (
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    interval_start timestamptz NOT NULL,
    series text NOT NULL,
    delivery_day date NOT NULL,
    raw float8,
    repaired float8,
    method text NOT NULL,
    PRIMARY KEY (market_id, interval_start, series)
);
CREATE INDEX ON pricecast.repairs (delivery_day, market_id);

-- What happened, at the market's resolution: as received, never filled in.
CREATE TABLE pricecast.actuals (
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    interval_start timestamptz NOT NULL,
    delivery_day date NOT NULL,
    minutes smallint NOT NULL,
    price pricecast.finite,
    load pricecast.finite,
    PRIMARY KEY (market_id, interval_start)
);
CREATE INDEX ON pricecast.actuals (delivery_day, market_id);

-- Forecasts ---------------------------------------------------------------------------------

-- All that was issued for a delivery day at one time.
CREATE TABLE pricecast.issues (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    delivery_day date NOT NULL,
    revision integer NOT NULL CHECK (revision > 0),
    mode pricecast.issue_mode NOT NULL,
    is_current boolean NOT NULL,
    issued_at timestamptz NOT NULL,  -- for a replay, the issue time that it stands for
    created_at timestamptz NOT NULL,
    auction_at timestamptz NOT NULL,
    minutes smallint NOT NULL CHECK (minutes IN (15, 30, 60)),
    price_floor float8,
    price_cap float8,
    spike_above float8,
    low_below float8,
    failures jsonb NOT NULL DEFAULT '{}',  -- target: why it has no forecast
    digest text NOT NULL,  -- of the numbers, so that the same forecast is not issued twice
    scored boolean NOT NULL DEFAULT false,  -- against the actuals as they now stand
    UNIQUE (market_id, delivery_day, revision),
    CHECK (mode <> 'live' OR issued_at <= auction_at)
);
CREATE UNIQUE INDEX ON pricecast.issues (delivery_day, market_id) WHERE is_current;
CREATE INDEX ON pricecast.issues (market_id) WHERE NOT scored;
CREATE INDEX ON pricecast.issues (delivery_day);

CREATE TABLE pricecast.forecasts (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    issue_id bigint NOT NULL REFERENCES pricecast.issues ON DELETE CASCADE,
    target text NOT NULL CHECK (target IN ('price', 'load')),
    model text NOT NULL,
    degraded text[] NOT NULL DEFAULT '{}',  -- the reasons
    missing_inputs text[] NOT NULL DEFAULT '{}',
    actuals float8[],  -- by the intervals' `position`; filled in by scoring
    UNIQUE (issue_id, target)
);

CREATE TABLE pricecast.intervals (
    forecast_id bigint NOT NULL REFERENCES pricecast.forecasts ON DELETE CASCADE,
    interval_start timestamptz NOT NULL,
    position smallint NOT NULL CHECK (position > 0),
    point pricecast.finite NOT NULL,
    p_spike pricecast.probability,
    p_low pricecast.probability,
    quantiles float8[] NOT NULL,
    PRIMARY KEY (forecast_id, position),
    CHECK (cardinality(quantiles) = 99),
    CHECK (
        '-Infinity' < quantiles[1] AND quantiles[1] <= quantiles[5]
        AND quantiles[5] <= quantiles[50] AND quantiles[50] <= quantiles[95]
        AND quantiles[95] <= quantiles[99] AND quantiles[99] < 'Infinity'
    )
);
CREATE INDEX ON pricecast.intervals (interval_start);

CREATE TABLE pricecast.densities (
    forecast_id bigint NOT NULL REFERENCES pricecast.forecasts ON DELETE CASCADE,
    interval_start timestamptz NOT NULL,
    loads real[] NOT NULL,
    densities real[] NOT NULL,
    PRIMARY KEY (forecast_id, interval_start),
    CHECK (cardinality(loads) = cardinality(densities))
);
CREATE INDEX ON pricecast.densities (interval_start);

CREATE TABLE pricecast.members (
    forecast_id bigint NOT NULL REFERENCES pricecast.forecasts ON DELETE CASCADE,
    name text NOT NULL,
    weight float8,
    points float8[],  -- by the intervals' `position`
    details jsonb NOT NULL DEFAULT '{}',  -- topic ("inputs", "lacked", "components"): names
    left_out text,  -- why it failed that day
    PRIMARY KEY (forecast_id, name),
    CHECK (points IS NOT NULL OR left_out IS NOT NULL)
);

-- The issued model and each of its members. Members have no quantiles to score.
CREATE TABLE pricecast.scores (
    forecast_id bigint NOT NULL REFERENCES pricecast.forecasts ON DELETE CASCADE,
    model text NOT NULL,
    intervals smallint NOT NULL CHECK (intervals > 0),
    mae float8 NOT NULL,
    rmse float8 NOT NULL,
    mape float8,
    pinball float8,
    coverage pricecast.probability,
    width float8,
    PRIMARY KEY (forecast_id, model)
);

CREATE TABLE pricecast.warnings (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    issue_id bigint NOT NULL REFERENCES pricecast.issues ON DELETE CASCADE,
    kind text NOT NULL CHECK (kind IN ('spike', 'low')),
    level text NOT NULL CHECK (level IN ('watch', 'warning')),
    starts_at timestamptz NOT NULL,
    ends_at timestamptz NOT NULL,
    threshold float8 NOT NULL,
    probability pricecast.probability NOT NULL,
    peak float8 NOT NULL,
    peak_at timestamptz NOT NULL,
    reason text NOT NULL,
    load_low float8,
    load_high float8,
    price_at_low_load float8,
    price_at_high_load float8,
    similar_days date[] NOT NULL DEFAULT '{}',
    similar_prices float8[] NOT NULL DEFAULT '{}',
    -- A later issue supersedes it with an overlapping warning of its kind, or else withdraws it.
    status text NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'superseded', 'withdrawn')),
    outcome text CHECK (outcome IN ('hit', 'false_alarm')),
    actual_peak float8,
    UNIQUE (issue_id, kind, starts_at),
    CHECK (starts_at < ends_at),
    CHECK (cardinality(similar_days) = cardinality(similar_prices))
);

CREATE TABLE pricecast.outlooks (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    first_day date NOT NULL,
    mode pricecast.issue_mode NOT NULL,
    is_current boolean NOT NULL,
    issued_at timestamptz NOT NULL,
    model text NOT NULL,
    degraded text[] NOT NULL DEFAULT '{}',
    UNIQUE (market_id, first_day, mode)
);
CREATE UNIQUE INDEX ON pricecast.outlooks (market_id) WHERE is_current;

-- Thirty days are added every night, so the quantiles are kept in single precision.
CREATE TABLE pricecast.outlook_intervals (
    outlook_id bigint NOT NULL REFERENCES pricecast.outlooks ON DELETE CASCADE,
    interval_start timestamptz NOT NULL,
    delivery_day date NOT NULL,
    point pricecast.finite NOT NULL,
    quantiles real[] NOT NULL CHECK (cardinality(quantiles) = 99),
    PRIMARY KEY (outlook_id, delivery_day, interval_start)
);
CREATE INDEX ON pricecast.outlook_intervals (delivery_day, outlook_id);

-- Running -----------------------------------------------------------------------------------

CREATE TABLE pricecast.jobs (
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    name text NOT NULL,
    day date,  -- the delivery day of the last attempt
    data_version bigint,  -- the market's, at the last attempt
    attempted_at timestamptz,
    succeeded_at timestamptz,
    failed_at timestamptz,
    error text,  -- NULL once an attempt succeeds
    overdue_at timestamptz,
    PRIMARY KEY (market_id, name)
);

CREATE TABLE pricecast.alerts (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    condition text NOT NULL CHECK (condition IN ('missing', 'degraded', 'stale', 'drift', 'failing')),
    subject text NOT NULL,  -- the source, target or job concerned
    detail text NOT NULL,
    raised_at timestamptz NOT NULL,
    cleared_at timestamptz,
    retrained_at timestamptz  -- when drift was answered by a full retrain
);
CREATE UNIQUE INDEX ON pricecast.alerts (market_id, condition, subject) WHERE cleared_at IS NULL;

-- The queue of email and webhook calls. Each is stored whole, so a repeat is the same message.
CREATE TABLE pricecast.messages (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    delivery_day date,
    issue_id bigint REFERENCES pricecast.issues ON DELETE SET NULL,
    channel text NOT NULL CHECK (channel IN ('email', 'webhook')),
    kind text NOT NULL CHECK (
        kind IN ('warning', 'update', 'withdrawal', 'summary', 'no_forecast', 'alert', 'recovery')
    ),
    thread text NOT NULL,
    sequence integer NOT NULL CHECK (sequence > 0),
    message_id text NOT NULL,
    subject text NOT NULL,
    body bytea NOT NULL,
    recipients text[] NOT NULL,
    waiting text[] NOT NULL,  -- the recipients whom the server has not yet accepted
    status text NOT NULL DEFAULT 'pending' CHECK (status IN ('pending', 'sent', 'expired')),
    queued_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    attempts integer NOT NULL DEFAULT 0,
    attempted_at timestamptz,
    error text,
    sent_at timestamptz,
    UNIQUE (market_id, thread, channel, sequence),
    UNIQUE (message_id, channel),
    CHECK ((status = 'sent') = (sent_at IS NOT NULL))
);
CREATE INDEX ON pricecast.messages (market_id, id) WHERE status = 'pending';
CREATE INDEX ON pricecast.messages (market_id, sent_at);
CREATE INDEX ON pricecast.messages (issue_id);
