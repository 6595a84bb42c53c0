COMMENT ON SCHEMA dispatch IS 'Forecasts, warnings and their record, for dispatch staff.';
COMMENT ON VIEW dispatch.price_forecast IS
    'The current price forecast, a row an interval. Prices are in the market''s currency per MWh.';
COMMENT ON VIEW dispatch.price_forecast_hourly IS
    'The current price forecast as hourly means, a row an hour, in the market''s currency per MWh.';
COMMENT ON VIEW dispatch.load_forecast IS 'The current load forecast, a row an interval, in MW.';
COMMENT ON VIEW dispatch.load_density IS
    'The probability density of load, a row for each point on an interval''s curve, per MW.';
COMMENT ON VIEW dispatch.load_outlook IS
    'The newest 30-day load outlook, a row an interval, in MW.';
COMMENT ON VIEW dispatch.members IS
    'The models in each current forecast, a row a model, with its weight (0 to 1) and inputs.';
COMMENT ON VIEW dispatch.member_forecast IS
    'Each member''s own forecast, a row a member and interval, in currency per MWh or in MW.';
COMMENT ON VIEW dispatch.warnings IS
    'Current and withdrawn warnings, a row for each run of adjacent intervals of one kind. '
    'Prices are in the market''s currency per MWh.';
COMMENT ON VIEW dispatch.issues IS
    'Every forecast ever issued, superseded ones too, a row an issue and target, '
    'in currency per MWh or in MW.';
COMMENT ON VIEW dispatch.observations IS
    'Every value as it was received, revisions too, a row a value, in the unit of its series.';
COMMENT ON VIEW dispatch.repairs IS
    'Each value that was filled in, replaced or set aside, in the unit of its series.';
COMMENT ON VIEW dispatch.accuracy IS
    'Scores of forecasts issued live, a row a model and day, in currency per MWh or in MW.';
COMMENT ON VIEW dispatch.replay_accuracy IS
    'Scores of replays and late forecasts, a row a model and day, in currency per MWh or in MW.';
COMMENT ON VIEW dispatch.health IS 'The state of each job and source of each market, a row each.';

-- A column means the same wherever it appears, unless a line below names its view.
-- The unit "*" is that of the view's values.
DO $$
DECLARE
    c record;
BEGIN
    FOR c IN
        SELECT DISTINCT ON (table_name, column_name) table_name, column_name, meaning,
            CASE
                WHEN unit <> '*' THEN unit
                WHEN table_name LIKE 'price%' OR table_name = 'warnings' THEN 'currency per MWh'
                WHEN table_name LIKE 'load%' THEN 'MW'
                ELSE 'currency per MWh for prices, MW for power, else that of the series'
            END AS unit
        FROM information_schema.columns
        JOIN (VALUES
            ('market', 'The market''s name in the config', 'text'),
            ('delivery_day', 'The day of delivery, by the market''s clock', 'date'),
            ('interval_start', 'The start of the interval', 'time with zone'),
            ('local_time', 'The start of the interval on the market''s clock', 'local time'),
            ('minutes', 'The length of the interval', 'minutes'),
            ('forecast', 'The value to expect', '*'),
            ('q05', 'The 5% quantile: the low end of the 90% interval', '*'),
            ('q50', 'The median', '*'),
            ('q95', 'The 95% quantile: the high end of the 90% interval', '*'),
            ('quantiles', 'The 99 quantiles in order; quantiles[n] is the n% one', '*'),
            ('p_spike', 'The chance of a price above spike_above', 'probability, 0 to 1'),
            ('p_low', 'The chance of a price below low_below', 'probability, 0 to 1'),
            ('spike_above', 'The price above which an interval counts as a spike', '*'),
            ('low_below', 'The price below which an interval counts as low', '*'),
            ('actual', 'What happened; NULL until known, and never a filled-in value', '*'),
            ('currency', 'The currency of the prices', 'text'),
            ('model', 'The model''s name', 'text'),
            ('issued_at', 'When it was issued; for a replay, the time it stands for', 'time with zone'),
            ('revision', 'The number of this issue of the day, from 1', 'count'),
            ('is_current', 'Whether this is the issue that the other views show', 'true or false'),
            ('mode', 'live (before the auction), late (after it) or replay (of a past day)', 'text'),
            ('replay', 'Whether it is a replay of a past morning', 'true or false'),
            ('late', 'Whether it was made after its auction', 'true or false'),
            ('degraded', 'Whether it had to do without an input, a model or enough history', 'true or false'),
            ('degraded_reason', 'Why it is degraded', 'text'),
            ('curve', 'The forecast for each interval of the day, in order', '*'),
            ('load', 'A level of load', 'MW'),
            ('density', 'The probability density at that load', 'per MW'),
            ('target', 'What is forecast: price or load', 'text'),
            ('member', 'The name of a model in the blend', 'text'),
            ('weight', 'The member''s share of the blend', 'fraction, 0 to 1'),
            ('inputs', 'The inputs that the member kept', 'names'),
            ('lacked', 'The inputs that it would have used, had the market had them', 'names'),
            ('components', 'The components of its decomposition that it kept', 'names'),
            ('left_out', 'Why the member was dropped that day; NULL if it took part', 'text'),
            ('kind', 'spike or low', 'text'),
            ('level', 'watch (possible) or warning (likely)', 'text'),
            ('starts_at', 'The start of the first interval at risk', 'time with zone'),
            ('ends_at', 'The end of the last interval at risk', 'time with zone'),
            ('local_start', 'starts_at on the market''s clock', 'local time'),
            ('local_end', 'ends_at on the market''s clock', 'local time'),
            ('threshold', 'The price that may be crossed', '*'),
            ('probability', 'The chance of crossing it in the likeliest interval', 'probability, 0 to 1'),
            ('peak', 'The most extreme price forecast in these hours', '*'),
            ('peak_at', 'The start of the interval with that price', 'time with zone'),
            ('reason', 'The drivers behind the warning', 'text'),
            ('load_low', 'The low end of the load''s 90% interval at the peak', 'MW'),
            ('load_high', 'The high end of the load''s 90% interval at the peak', 'MW'),
            ('price_at_low_load', 'The price to expect at load_low', '*'),
            ('price_at_high_load', 'The price to expect at load_high', '*'),
            ('similar_days', 'Past days with the most similar conditions', 'dates'),
            ('similar_prices', 'Each similar day''s most extreme price in these hours', '*'),
            ('status', 'active, or withdrawn by a later issue', 'text'),
            ('outcome', 'hit or false_alarm; NULL until the prices are known', 'text'),
            ('actual_peak', 'The most extreme price that these hours had', '*'),
            ('series', 'The name of the series', 'text'),
            ('value', 'The value as received', '*'),
            ('source', 'The source that supplied it', 'text'),
            ('received_at', 'When it was stored', 'time with zone'),
            ('receipt', 'Rises with each delivery: a source''s highest is its latest revision', 'serial number'),
            ('raw', 'The value as received; NULL for a gap', '*'),
            ('repaired', 'The value that the models see; NULL if it was set aside', '*'),
            ('method', 'The fault and how it was repaired', 'text'),
            ('issued', 'True for the forecast that staff got, false for its members', 'true or false'),
            ('intervals', 'The intervals that had an actual', 'count'),
            ('mae', 'The mean absolute error', '*'),
            ('rmse', 'The root mean squared error', '*'),
            ('mape', 'The mean absolute error relative to the actual', 'fraction'),
            ('pinball', 'The pinball loss, as a mean over the 99 quantiles', '*'),
            ('coverage', 'The share of actuals inside the 90% interval', 'fraction, 0 to 1'),
            ('width', 'The 90% interval''s width relative to the actual', 'fraction'),
            ('health.kind', 'job or source', 'text'),
            ('name', 'The name of the job or source', 'text'),
            ('last_success', 'When it last worked', 'time with zone'),
            ('last_error', 'What went wrong; NULL once it works again', 'text'),
            ('last_error_at', 'When it last failed', 'time with zone'),
            ('overdue_at', 'When it counts as overdue, unless it succeeds first', 'time with zone'),
            ('overdue', 'Whether that time has passed', 'true or false'),
            ('note', 'Data not yet published, doubts about data, or mail waiting', 'text')
        ) AS glossary (term, meaning, unit) ON term IN (column_name, table_name || '.' || column_name)
        WHERE table_schema = 'dispatch'
        ORDER BY table_name, column_name, length(term) DESC
    LOOP
        EXECUTE format(
            'COMMENT ON COLUMN dispatch.%I.%I IS %L',
            c.table_name, c.column_name, c.meaning || '. Unit: ' || c.unit || '.'
        );
    END LOOP;
END $$;
