ALTER TABLE pricecast.members
    ADD resting boolean NOT NULL DEFAULT false,
    ADD insight jsonb;  -- its target's components and its inputs' MIC, for the report

CREATE OR REPLACE VIEW dispatch.members AS
SELECT f.market, f.delivery_day, f.target, b.name AS member, b.weight,
    ARRAY(SELECT jsonb_array_elements_text(b.details -> 'inputs')) AS inputs,
    ARRAY(SELECT jsonb_array_elements_text(b.details -> 'lacked')) AS lacked,
    ARRAY(SELECT jsonb_array_elements_text(b.details -> 'components')) AS components,
    b.left_out, f.issued_at, f.mode, b.resting
FROM pricecast.current_forecasts f
JOIN pricecast.members b USING (forecast_id);

COMMENT ON COLUMN dispatch.members.resting IS
    'Whether the member has long earned no weight, and so is trained less often. It still '
    'forecasts every day. Unit: true or false.';
