COMMENT ON VIEW dispatch.price_outlook IS
    'The next seven days, a row an interval: the newest day''s own forecast, then the newest '
    'outlook. Prices are in the market''s currency per MWh.';
COMMENT ON VIEW dispatch.price_days IS
    'The next seven days, a row a day, each price with its 90% range, in currency per MWh.';
COMMENT ON VIEW dispatch.price_day_chances IS
    'The chance that a day of the next seven crosses a threshold, a row a day and threshold.';
COMMENT ON VIEW dispatch.price_weeks IS
    'The mean price of weeks 2 to 4 in the newest outlook, a row a week, in currency per MWh.';
COMMENT ON VIEW dispatch.load_outlook_density IS
    'The probability density of load in the newest outlook, a row for each point on an interval''s '
    'curve, per MW.';
COMMENT ON VIEW dispatch.accuracy_by_lead IS
    'Scores as issued over each lead''s last 365 scored days, a row a target and lead, in currency '
    'per MWh or in MW. A replay counts where there is no live forecast.';

-- A column has the comment of its namesake in an older view, unless given one here.
DO $$
DECLARE
    c record;
    older regclass[] = '{dispatch.price_forecast, dispatch.warnings, dispatch.load_density,
        dispatch.accuracy}';
BEGIN
    FOR c IN
        WITH day_prices (name, meaning) AS (VALUES
            ('base', 'mean price'),
            ('peak', 'mean price in the peak hours'),
            ('off_peak', 'mean price outside the peak hours'),
            ('highest', 'highest price'),
            ('lowest', 'lowest price'),
            ('spread', 'highest price less the lowest')
        ), glossary (term, meaning, unit) AS (
            SELECT format(form, name), format(sentence, meaning), 'currency per MWh'
            FROM day_prices, (VALUES
                ('%s', 'The %s, as forecast'),
                ('%s_q05', 'The low end of the 90%% range of the %s'),
                ('%s_q95', 'The high end of the 90%% range of the %s'),
                ('actual_%s', 'The %s, as it cleared; NULL until every price of the day is known')
            ) AS forms (form, sentence)
            UNION ALL VALUES
            ('lead', 'Days from the day of issue to the day of delivery: tomorrow is 1', 'days'),
            ('p_any', 'The chance that at least one interval crosses the threshold', 'probability, 0 to 1'),
            ('p_any_spike', 'The chance of at least one price above spike_above', 'probability, 0 to 1'),
            ('p_any_low', 'The chance of at least one price below low_below', 'probability, 0 to 1'),
            ('crossed', 'Whether a price crossed it; NULL until every price of the day is known', 'true or false'),
            ('peak_from', 'The hour at which the peak hours begin', 'hour of the local clock'),
            ('peak_until', 'The hour at which they end', 'hour of the local clock'),
            ('week', 'Which seven days: week 1 begins at lead 1', 'count'),
            ('first_day', 'The week''s first day', 'date'),
            ('last_day', 'The week''s last day', 'date'),
            ('withheld', 'Why the week has no price; NULL if it has one', 'text'),
            ('recent_mean', 'The mean price of the last four weeks', 'currency per MWh'),
            ('price_weeks.mae', 'The mean absolute error of this week''s price in the backtest', 'currency per MWh'),
            ('recent_mean_mae', 'The mean absolute error of recent_mean in the same backtest', 'currency per MWh'),
            ('days', 'The days that were scored', 'count'),
            ('live_days', 'Those of them that were neither replayed nor late', 'count'),
            ('accuracy_by_lead.pinball', 'The pinball loss over the 99 quantiles; NULL for the load after lead 1', 'currency per MWh for prices, MW for power'),
            ('judged_days', 'The days with a chance of any crossing, and every price known', 'count'),
            ('spike_days', 'Those of them that held a spike', 'count'),
            ('low_days', 'Those of them that held a low price', 'count'),
            ('spike_skill', 'The Brier skill of p_any_spike against the share of days with a spike', '0 is no better, 1 is perfect'),
            ('low_skill', 'The Brier skill of p_any_low against the share of days with a low price', '0 is no better, 1 is perfect'),
            ('spike_qualifies', 'Whether this lead may raise an early notice of a spike', 'true or false'),
            ('low_qualifies', 'Whether this lead may raise an early notice of a low price', 'true or false')
        )
        SELECT DISTINCT ON (v.oid, new.attname) v.oid::regclass AS view, new.attname,
            coalesce(
                g.meaning || '. Unit: ' || g.unit || '.', col_description(old.attrelid, old.attnum)
            ) AS meaning
        FROM pg_class v
        JOIN pg_attribute new ON new.attrelid = v.oid
        LEFT JOIN glossary g ON g.term IN (new.attname, v.relname || '.' || new.attname)
        LEFT JOIN pg_attribute old ON old.attname = new.attname AND old.attrelid = ANY (older)
        WHERE v.relnamespace = 'dispatch'::regnamespace AND col_description(v.oid, new.attnum) IS NULL
            AND v.relname IN (
                'warnings', 'load_outlook', 'load_outlook_density', 'price_outlook', 'price_days',
                'price_day_chances', 'price_weeks', 'accuracy_by_lead'
            )
        ORDER BY v.oid, new.attname, array_position(older, old.attrelid::regclass)
    LOOP
        EXECUTE format('COMMENT ON COLUMN %s.%I IS %L', c.view, c.attname, c.meaning);
    END LOOP;
END $$;
