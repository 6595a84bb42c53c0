-- The template and facts of a sentence that another table holds in English, for translating it.
CREATE TABLE pricecast.phrases (
    market_id integer NOT NULL REFERENCES pricecast.markets ON DELETE CASCADE,
    digest text NOT NULL,  -- SHA-256 of the English
    phrase jsonb NOT NULL,
    used_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (market_id, digest)
);

-- The chances from which the issue's runs were watches and warnings. NULL in earlier issues.
ALTER TABLE pricecast.issues
    ADD watch_probability pricecast.probability,
    ADD warning_probability pricecast.probability;
