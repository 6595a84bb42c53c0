-- Members of pricecast_staff read schema dispatch and nothing else. Roles belong to the whole
-- server, so this one may exist already, and the database's owner may not be allowed to create it.
DO $$
BEGIN
    IF to_regrole('pricecast_staff') IS NULL THEN
        BEGIN
            CREATE ROLE pricecast_staff NOLOGIN;
        EXCEPTION
            WHEN duplicate_object OR unique_violation THEN NULL;
            WHEN insufficient_privilege THEN RETURN;
        END;
    END IF;
    GRANT USAGE ON SCHEMA dispatch TO pricecast_staff;
    GRANT SELECT ON ALL TABLES IN SCHEMA dispatch TO pricecast_staff;
    ALTER DEFAULT PRIVILEGES IN SCHEMA dispatch GRANT SELECT ON TABLES TO pricecast_staff;
END $$;
