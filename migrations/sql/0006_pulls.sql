-- The faultless pulls of the last days.
CREATE TABLE pricecast.pulls (
    source_id integer NOT NULL REFERENCES pricecast.sources ON DELETE CASCADE,
    pulled_at timestamptz NOT NULL,
    PRIMARY KEY (source_id, pulled_at)
);
