-- The rule of pricecast.warning_rules.chance_above, so that SQL and the warnings agree: straight
-- lines between the 99 quantiles, and beyond them a tail that keeps falling as it last fell.
CREATE FUNCTION pricecast.upper_tail(q float8[], level float8) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT CASE n
        WHEN 0 THEN 1 - 0.01 * 5 ^ -least((q[1] - level) / greatest(q[5] - q[1], 1e-9), 50)
        WHEN 99 THEN 0.01 * 5 ^ -least((level - q[99]) / greatest(q[99] - q[95], 1e-9), 50)
        ELSE 1 - 0.01 * (n + (level - q[n]) / greatest(q[n + 1] - q[n], 1e-9))
    END
    FROM width_bucket(level, q) AS n
$$;

CREATE FUNCTION pricecast.chance_of_passing(
    market text, target text, moment timestamptz, level float8, upwards boolean
) RETURNS float8 LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
#variable_conflict use_variable
DECLARE
    q float8[];
    lowest float8;
    highest float8;
BEGIN
    IF target NOT IN ('price', 'load') THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('Unknown target %L. Use ''price'' or ''load''.', target);
    END IF;
    SELECT v.quantiles, CASE target WHEN 'price' THEN i.price_floor END,
        CASE target WHEN 'price' THEN i.price_cap END
    INTO q, lowest, highest
    FROM pricecast.markets m
    JOIN pricecast.issues i ON i.market_id = m.id AND i.is_current
        AND i.delivery_day = (moment AT TIME ZONE m.timezone)::date
    JOIN pricecast.forecasts f ON f.issue_id = i.id AND f.target = target
    JOIN pricecast.intervals v ON v.forecast_id = f.id
    WHERE m.name = market
        AND moment <@ tstzrange(v.interval_start, v.interval_start + i.minutes * interval '1 minute');
    IF NOT FOUND OR level = 'NaN' THEN
        RETURN NULL;
    END IF;
    IF NOT upwards THEN  -- falling below a level is the mirror image of rising above it
        SELECT ARRAY(SELECT -q[n] FROM generate_series(99, 1, -1) AS n), -level, -highest, -lowest
        INTO q, level, lowest, highest;
    END IF;
    RETURN CASE
        WHEN level >= highest THEN 0
        WHEN level < lowest THEN 1
        ELSE pricecast.upper_tail(q, level)
    END;
END $$;

-- Like the views, these read the tables with their owner's rights, which staff do not have.
CREATE FUNCTION dispatch.chance_above(market text, target text, moment timestamptz, level float8)
RETURNS float8 LANGUAGE sql STABLE STRICT PARALLEL SAFE
SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS 'SELECT pricecast.chance_of_passing(market, target, moment, level, true)';

CREATE FUNCTION dispatch.chance_below(market text, target text, moment timestamptz, level float8)
RETURNS float8 LANGUAGE sql STABLE STRICT PARALLEL SAFE
SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS 'SELECT pricecast.chance_of_passing(market, target, moment, level, false)';

COMMENT ON FUNCTION dispatch.chance_above IS
    'The chance that the target (''price'', in currency per MWh, or ''load'', in MW) is above the '
    'level in the interval that holds the moment; NULL if that interval has no forecast. '
    'Unit: probability, 0 to 1.';
COMMENT ON FUNCTION dispatch.chance_below IS
    'The chance that the target (''price'', in currency per MWh, or ''load'', in MW) is below the '
    'level in the interval that holds the moment; NULL if that interval has no forecast. '
    'Unit: probability, 0 to 1.';
