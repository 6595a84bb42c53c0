-- A chat group's channel is "chat" and its name. A message is replaced when a newer one of its
-- thread is queued before it has gone out.
ALTER TABLE pricecast.messages
    DROP CONSTRAINT messages_channel_check,
    ADD CONSTRAINT messages_channel_check
        CHECK (channel IN ('email', 'webhook') OR channel LIKE 'chat %'),
    DROP CONSTRAINT messages_status_check,
    ADD CONSTRAINT messages_status_check
        CHECK (status IN ('pending', 'sent', 'expired', 'replaced'));

CREATE FUNCTION dispatch.today(market text) RETURNS date LANGUAGE sql STABLE STRICT PARALLEL SAFE
SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS 'SELECT (now() AT TIME ZONE timezone)::date FROM pricecast.markets WHERE name = market';

COMMENT ON FUNCTION dispatch.today IS
    'The date on the market''s own clock, whatever the session''s time zone; NULL if there is no '
    'such market. Unit: date.';
