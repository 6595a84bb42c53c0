-- The day at lead 1 in the views of the week: that of the newest issue, or while there are only
-- replays, that of the last one run.
ALTER TABLE pricecast.markets ADD newest_day date;
UPDATE pricecast.markets m SET newest_day = coalesce(
    (SELECT max(delivery_day) FROM pricecast.issues WHERE market_id = m.id AND mode <> 'replay'),
    (SELECT delivery_day FROM pricecast.issues WHERE market_id = m.id ORDER BY id DESC LIMIT 1)
);

ALTER TABLE pricecast.warnings ADD p_any pricecast.probability;  -- NULL in earlier issues

ALTER TABLE pricecast.messages
    DROP CONSTRAINT messages_kind_check,
    ADD CONSTRAINT messages_kind_check CHECK (kind IN (
        'warning', 'update', 'withdrawal', 'summary', 'no_forecast', 'alert', 'recovery',
        'early_notice', 'early_withdrawal'
    ));

-- One that is `by_lead` has rows in outlook_days, and its `degraded` says why any day has none. Once
-- it is superseded it loses its rows by interval. Earlier ones are never thinned or replaced.
ALTER TABLE pricecast.outlooks
    ADD by_lead boolean NOT NULL DEFAULT false,
    ADD revision integer NOT NULL DEFAULT 1,
    ADD created_at timestamptz,  -- NULL in earlier ones
    DROP CONSTRAINT outlooks_market_id_first_day_mode_key,
    ADD UNIQUE (market_id, first_day, mode, by_lead);

-- What is kept of a day for good: enough to draw it, and to score it again after a correction.
CREATE TABLE pricecast.outlook_days (
    outlook_id bigint NOT NULL REFERENCES pricecast.outlooks ON DELETE CASCADE,
    starts_at timestamptz NOT NULL,
    delivery_day date NOT NULL,
    lead smallint NOT NULL CHECK (lead > 0),
    minutes smallint NOT NULL CHECK (minutes IN (15, 30, 60)),
    target text NOT NULL CHECK (target IN ('price', 'load')),
    model text NOT NULL,
    degraded text[] NOT NULL,
    points real[] NOT NULL,
    levels smallint[] NOT NULL,  -- in percent
    quantiles real[] NOT NULL,  -- by interval, then by level
    scored boolean NOT NULL,  -- against the actuals as they now stand
    intervals smallint,
    mae float8,
    pinball float8,
    coverage pricecast.probability,
    PRIMARY KEY (outlook_id, delivery_day, target),
    CHECK (cardinality(quantiles) = cardinality(points) * cardinality(levels))
);
CREATE INDEX ON pricecast.outlook_days (outlook_id) WHERE NOT scored;

-- These two, like outlook_intervals for the load, hold the current outlook in full.
CREATE TABLE pricecast.outlook_prices (
    outlook_id bigint NOT NULL REFERENCES pricecast.outlooks ON DELETE CASCADE,
    interval_start timestamptz NOT NULL,
    delivery_day date NOT NULL,
    point pricecast.finite NOT NULL,
    p_spike pricecast.probability NOT NULL,
    p_low pricecast.probability NOT NULL,
    quantiles float8[] NOT NULL CHECK (cardinality(quantiles) = 99),
    PRIMARY KEY (outlook_id, delivery_day, interval_start)
);

CREATE TABLE pricecast.outlook_densities (
    outlook_id bigint NOT NULL REFERENCES pricecast.outlooks ON DELETE CASCADE,
    interval_start timestamptz NOT NULL,
    delivery_day date NOT NULL,
    loads real[] NOT NULL,
    densities real[] NOT NULL,
    PRIMARY KEY (outlook_id, delivery_day, interval_start),
    CHECK (cardinality(loads) = cardinality(densities))
);

CREATE TABLE pricecast.outlook_weeks (
    outlook_id bigint NOT NULL REFERENCES pricecast.outlooks ON DELETE CASCADE,
    week smallint NOT NULL,
    first_day date NOT NULL,
    last_day date NOT NULL,
    price pricecast.finite,
    q05 pricecast.finite,
    q95 pricecast.finite,
    withheld text,
    recent_mean pricecast.finite,
    mae pricecast.finite,
    recent_mean_mae pricecast.finite,
    PRIMARY KEY (outlook_id, week),
    CHECK ((price IS NULL) <> (withheld IS NULL))
);

-- A day's prices taken together, from its own issue or from an outlook.
CREATE TABLE pricecast.whole_days (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    issue_id bigint UNIQUE REFERENCES pricecast.issues ON DELETE CASCADE,
    outlook_id bigint REFERENCES pricecast.outlooks ON DELETE CASCADE,
    delivery_day date NOT NULL,
    peak_from smallint NOT NULL,
    peak_until smallint NOT NULL,
    base float8 NOT NULL, base_q05 float8 NOT NULL, base_q95 float8 NOT NULL,
    peak float8 NOT NULL, peak_q05 float8 NOT NULL, peak_q95 float8 NOT NULL,
    off_peak float8 NOT NULL, off_peak_q05 float8 NOT NULL, off_peak_q95 float8 NOT NULL,
    highest float8 NOT NULL, highest_q05 float8 NOT NULL, highest_q95 float8 NOT NULL,
    lowest float8 NOT NULL, lowest_q05 float8 NOT NULL, lowest_q95 float8 NOT NULL,
    spread float8 NOT NULL, spread_q05 float8 NOT NULL, spread_q95 float8 NOT NULL,
    p_any_spike pricecast.probability NOT NULL,
    p_any_low pricecast.probability NOT NULL,
    spike_above float8 NOT NULL,
    low_below float8 NOT NULL,
    -- The thresholds after the first of each kind. The three arrays run side by side.
    further_kinds text[] NOT NULL,
    further_thresholds float8[] NOT NULL,
    further_chances float8[] NOT NULL,
    -- Filled in by scoring, once every price of the day is known.
    actual_base float8, actual_peak float8, actual_off_peak float8,
    actual_highest float8, actual_lowest float8, actual_spread float8,
    UNIQUE (outlook_id, delivery_day),
    CHECK (num_nonnulls(issue_id, outlook_id) = 1)
);
