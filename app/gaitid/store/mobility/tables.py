"""The migration that brought the mobility tables. A later change needs a migration of its own."""

MOBILITY_TABLES = """
    -- Bouts are kept as long as history. `person` is who walked, by the walks around the bout.
    CREATE TABLE bouts (
        id TEXT PRIMARY KEY,
        home TEXT NOT NULL,
        sensor TEXT NOT NULL,
        worn INTEGER NOT NULL,
        seen_at REAL NOT NULL,
        start_s REAL NOT NULL,
        end_s REAL NOT NULL,
        steps INTEGER NOT NULL,
        walking_s REAL NOT NULL,
        cadence_spm REAL,
        stride_time_cv REAL,
        speed_mps REAL,
        stride_length_m REAL,
        replay INTEGER NOT NULL,
        owner TEXT REFERENCES people ON DELETE SET NULL,
        person TEXT REFERENCES people ON DELETE SET NULL,
        assumed INTEGER NOT NULL DEFAULT 0,
        level INTEGER NOT NULL DEFAULT 1,
        joined INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX bouts_by_time ON bouts (home, seen_at);
    CREATE INDEX bouts_by_person ON bouts (person, sensor, seen_at, worn);
    -- The quarters of an hour in which each sensor had data, by their Unix time.
    CREATE TABLE coverage (
        home TEXT NOT NULL,
        at REAL NOT NULL,
        sensor TEXT NOT NULL,
        worn INTEGER NOT NULL,
        owner TEXT REFERENCES people ON DELETE SET NULL,
        PRIMARY KEY (home, at, sensor)
    ) WITHOUT ROWID;

    -- These outlive the bouts. Merging two people can leave two rows for a date, which add up.
    CREATE TABLE mobility_days (
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        date TEXT NOT NULL,
        steps INTEGER NOT NULL,
        walking_s REAL NOT NULL,
        bouts INTEGER NOT NULL,
        cadence_spm REAL,
        stride_time_cv REAL,
        speed_mps REAL,
        stride_length_m REAL,
        assumed_steps INTEGER NOT NULL,
        unattributed_steps INTEGER NOT NULL,
        covered_s REAL NOT NULL,
        first_walk_at REAL,
        last_walk_at REAL
    );
    CREATE INDEX mobility_days_by_person ON mobility_days (person, date);
    CREATE TABLE mobility_notices (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        what TEXT NOT NULL,
        direction TEXT,
        since TEXT NOT NULL,
        value REAL,
        usual_low REAL,
        usual_high REAL,
        unattributed_steps INTEGER NOT NULL,
        noticed_at REAL NOT NULL,
        sent INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE mobility_off (person TEXT PRIMARY KEY REFERENCES people ON DELETE CASCADE);

    -- The hours, counted from 1970, whose days must be summed up again. The triggers see to it that
    -- no correction, merge or sighting can be missed, whichever process makes it.
    CREATE TABLE stale_hours (
        home TEXT NOT NULL,
        hour INTEGER NOT NULL,
        PRIMARY KEY (home, hour)
    ) WITHOUT ROWID;
    CREATE TRIGGER stale_after_bout AFTER INSERT ON bouts BEGIN
        INSERT INTO stale_hours VALUES (new.home, CAST(new.seen_at / 3600 AS INTEGER))
        ON CONFLICT DO NOTHING;
    END;
    CREATE TRIGGER stale_after_coverage AFTER INSERT ON coverage BEGIN
        INSERT INTO stale_hours VALUES (new.home, CAST(new.at / 3600 AS INTEGER))
        ON CONFLICT DO NOTHING;
    END;
    CREATE TRIGGER stale_after_walker AFTER UPDATE OF walker ON decisions WHEN new.final BEGIN
        INSERT INTO stale_hours VALUES (new.home, CAST(new.seen_at / 3600 AS INTEGER))
        ON CONFLICT DO NOTHING;
    END;
"""
