-- Lets members of pricecast_staff read schema dispatch, and nothing else.
-- The first migration does the same when the database's owner may create roles. Otherwise run this
-- once as an administrator, after Pricecast's first start:
--
--     psql --dbname pricecast --file roles.sql
--
-- Then give each person or dashboard a login of its own:
--
--     createuser --pwprompt --role pricecast_staff ann

DO $$
BEGIN
    IF to_regrole('pricecast_staff') IS NULL THEN
        CREATE ROLE pricecast_staff NOLOGIN;
    END IF;
    GRANT USAGE ON SCHEMA dispatch TO pricecast_staff;
    GRANT SELECT ON ALL TABLES IN SCHEMA dispatch TO pricecast_staff;
    -- Also the views that later versions add.
    EXECUTE format(
        'ALTER DEFAULT PRIVILEGES FOR ROLE %s IN SCHEMA dispatch '
        'GRANT SELECT ON TABLES TO pricecast_staff',
        (SELECT nspowner::regrole FROM pg_namespace WHERE nspname = 'dispatch')
    );
END $$;
