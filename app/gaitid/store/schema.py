"""The tables of the store."""

# Entry n takes the store from format n to n + 1; `PRAGMA user_version` holds the format.
# Only `people` and `aliases` hold names. Every other table refers to a person by a foreign key,
# which is how forgetting and merging reach it.
MIGRATIONS = [
    """
    CREATE TABLE identity (id TEXT NOT NULL);
    INSERT INTO identity VALUES (lower(hex(randomblob(8))));
    CREATE TABLE homes (id TEXT PRIMARY KEY, version INTEGER NOT NULL);
    CREATE TABLE people (
        id TEXT PRIMARY KEY,
        home TEXT NOT NULL,
        name TEXT NOT NULL,
        folded_name TEXT NOT NULL,
        created_at REAL NOT NULL,
        UNIQUE (home, folded_name)
    );
    CREATE TABLE walks (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        kind TEXT NOT NULL,
        placement TEXT NOT NULL,
        origin TEXT NOT NULL CHECK (origin IN ('enrolled', 'confirmed', 'negative')),
        digest TEXT NOT NULL,
        strides INTEGER NOT NULL,
        created_at REAL NOT NULL,
        data BLOB NOT NULL,
        UNIQUE (person, kind, placement, digest)
    );
    CREATE TABLE galleries (
        home TEXT NOT NULL,
        key TEXT NOT NULL,
        fingerprint TEXT NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (home, key)
    );
    CREATE TABLE replays (stream TEXT PRIMARY KEY, count INTEGER NOT NULL);

    -- `walker` is who it was, after any correction. `event` is the rest of the decision as JSON.
    CREATE TABLE decisions (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        walk_id TEXT NOT NULL,
        home TEXT NOT NULL,
        sensor TEXT NOT NULL,
        final INTEGER NOT NULL,
        replay INTEGER NOT NULL,
        outcome TEXT NOT NULL,
        score REAL,
        candidate TEXT REFERENCES people ON DELETE SET NULL,
        owner TEXT REFERENCES people ON DELETE SET NULL,
        walker TEXT REFERENCES people ON DELETE SET NULL,
        seen_at REAL NOT NULL,
        room TEXT,
        sure INTEGER NOT NULL,
        dismissed INTEGER NOT NULL DEFAULT 0,
        event TEXT NOT NULL
    );
    CREATE INDEX decisions_by_time ON decisions (home, seen_at);
    CREATE INDEX decisions_by_walk ON decisions (walk_id);
    CREATE INDEX decisions_by_walker ON decisions (walker, seen_at);
    CREATE INDEX decisions_to_review ON decisions (home, walker, seen_at, walk_id)
        WHERE final AND walker IS NULL AND NOT dismissed;

    CREATE TABLE details (
        walk_id TEXT PRIMARY KEY,
        home TEXT NOT NULL,
        kind TEXT NOT NULL,
        placement TEXT NOT NULL,
        sent_at REAL NOT NULL,
        stored_at REAL NOT NULL,
        accept REAL NOT NULL,
        reject REAL NOT NULL,
        crowded INTEGER NOT NULL,
        digest TEXT NOT NULL,
        visitor TEXT,
        data BLOB NOT NULL
    );
    CREATE INDEX details_by_time ON details (home, sent_at);
    CREATE TABLE scores (
        walk_id TEXT NOT NULL REFERENCES details ON DELETE CASCADE,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        score REAL NOT NULL,
        PRIMARY KEY (walk_id, person)
    );
    -- `was` is 1 for "this was" and 0 for "not this person". `taught` is the walk that it added.
    CREATE TABLE corrections (
        walk_id TEXT NOT NULL,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        was INTEGER NOT NULL,
        taught INTEGER REFERENCES walks ON DELETE SET NULL,
        PRIMARY KEY (walk_id, person)
    );
    -- Walks of forgotten people, so that a redelivery does not bring them back.
    CREATE TABLE erased (walk_id TEXT PRIMARY KEY, at REAL NOT NULL);

    CREATE TABLE presence (
        person TEXT PRIMARY KEY REFERENCES people ON DELETE CASCADE,
        whereabouts TEXT NOT NULL
    );
    CREATE TABLE bookmarks (
        topic TEXT NOT NULL,
        part INTEGER NOT NULL,
        position INTEGER NOT NULL,
        mark TEXT NOT NULL,
        PRIMARY KEY (topic, part)
    );
    CREATE TABLE retained (topic TEXT PRIMARY KEY);
    CREATE TABLE sessions (digest TEXT PRIMARY KEY, expires_at REAL NOT NULL);
    """,
    """
    ALTER TABLE people ADD COLUMN guest INTEGER NOT NULL DEFAULT 0;
    -- A person's former names, folded, and the ids of those who were merged into them.
    CREATE TABLE aliases (
        home TEXT NOT NULL,
        alias TEXT NOT NULL,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        PRIMARY KEY (home, alias)
    );

    -- `enrolment` is shared by the walks that came together, and is the id of the first.
    -- Walks stored before this column came together if they were stored within a second.
    ALTER TABLE walks ADD COLUMN enrolment INTEGER;
    ALTER TABLE walks ADD COLUMN source TEXT;
    UPDATE walks SET enrolment = grouped.first FROM (
        SELECT id, max(iif(origin != 'enrolled' OR gap IS NULL OR abs(gap) > 1, id, 0))
            OVER (PARTITION BY person, kind, placement, origin ORDER BY id) AS first
        FROM (SELECT id, person, kind, placement, origin, created_at - lag(created_at)
            OVER (PARTITION BY person, kind, placement, origin ORDER BY id) AS gap FROM walks)
    ) AS grouped WHERE grouped.id = walks.id;
    CREATE INDEX walks_by_enrolment ON walks (enrolment);
    CREATE INDEX walks_by_place ON walks (person, kind, placement, origin, enrolment, strides);
    -- The live enrolment that this walk was part of.
    ALTER TABLE corrections ADD COLUMN enrolment INTEGER;
    CREATE INDEX corrections_by_person ON corrections (person);

    -- When a sensor is or was being enrolled from. `enrolment` is null until that is saved.
    -- `credited` lists the walks that it has named, so that an undo is not overridden.
    CREATE TABLE live_enrolments (
        id TEXT PRIMARY KEY,
        home TEXT NOT NULL,
        sensor TEXT NOT NULL,
        began_at REAL NOT NULL,
        ended_at REAL NOT NULL,
        enrolment INTEGER,
        credited TEXT NOT NULL DEFAULT '[]'
    );

    -- Whom other evidence makes a walk's walker. Once `done`, it only bars a repeat.
    CREATE TABLE lessons (
        walk_id TEXT PRIMARY KEY,
        home TEXT NOT NULL,
        person TEXT REFERENCES people ON DELETE CASCADE,
        revision INTEGER NOT NULL,
        seen_at REAL NOT NULL,
        noted_at REAL NOT NULL,
        done INTEGER NOT NULL
    );
    CREATE INDEX lessons_by_time ON lessons (noted_at);
    CREATE INDEX lessons_waiting ON lessons (home, noted_at) WHERE NOT done;
    CREATE TABLE learned (
        walk_id TEXT PRIMARY KEY,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        kind TEXT NOT NULL,
        placement TEXT NOT NULL,
        seen_at REAL NOT NULL,
        strides INTEGER NOT NULL,
        stride_s REAL NOT NULL,
        data BLOB NOT NULL
    );
    CREATE INDEX learned_by_place ON learned (person, kind, placement, seen_at, strides);

    -- A walk's highest revision. `others` is null if the walk has turned out to be alone.
    CREATE TABLE sightings (
        walk_id TEXT PRIMARY KEY,
        revision INTEGER NOT NULL,
        id TEXT NOT NULL,
        seen_at REAL NOT NULL,
        outcome TEXT NOT NULL,
        candidate TEXT REFERENCES people ON DELETE SET NULL,
        confidence REAL,
        others TEXT
    );
    CREATE INDEX sightings_by_time ON sightings (seen_at);
    -- The outcome that stands for each decision, before any correction.
    CREATE VIEW standing AS
        SELECT number, d.walk_id, coalesce(s.outcome, d.outcome) AS outcome,
            iif(s.id IS NULL, d.candidate, s.candidate) AS candidate
        FROM decisions AS d
        LEFT JOIN sightings AS s ON s.walk_id = d.walk_id AND final AND others IS NOT NULL;
    -- A wearable that came into reach or went out of it, or a person set home or away by hand.
    CREATE TABLE cues (
        home TEXT NOT NULL,
        at REAL NOT NULL,
        sensor TEXT,
        person TEXT REFERENCES people ON DELETE CASCADE,
        present INTEGER NOT NULL
    );
    CREATE INDEX cues_by_time ON cues (home, at);
    -- Walks that Home Assistant has yet to be told of. `id` is the event's.
    CREATE TABLE outbox (walk_id TEXT PRIMARY KEY, id TEXT NOT NULL, due REAL NOT NULL);
    """,
    """
    -- The first and last sample that a saved enrolment heard, on the sensor's own clock.
    ALTER TABLE live_enrolments ADD COLUMN first_s REAL;
    ALTER TABLE live_enrolments ADD COLUMN last_s REAL;
    """,
    """
    -- Until this format, a wearable's own matches could have a walk learned, a look-alike's too.
    -- An `unverified` walk stays stored, and counts only if the enrolled strides vouch for it.
    ALTER TABLE learned ADD COLUMN unverified INTEGER NOT NULL DEFAULT 0;
    UPDATE learned SET unverified = 1;
    UPDATE lessons SET done = 1;
    """,
    """
    -- The id of a final walk's episode. The server fills it in for older rows when it starts.
    ALTER TABLE decisions ADD COLUMN episode TEXT;
    CREATE INDEX decisions_by_episode ON decisions (episode) WHERE final;
    -- An alert waits until `due`. Once raised it has its `event`, as JSON without any name.
    CREATE TABLE alerts (
        id TEXT PRIMARY KEY,
        home TEXT NOT NULL,
        walk_id TEXT NOT NULL,
        due REAL NOT NULL,
        raised_at REAL,
        event TEXT,
        published INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX alerts_by_walk ON alerts (walk_id);
    CREATE INDEX alerts_by_time ON alerts (home, raised_at);
    CREATE INDEX alerts_waiting ON alerts (due) WHERE raised_at IS NULL;
    CREATE INDEX alerts_to_publish ON alerts (raised_at) WHERE NOT published;

    -- A wearable was `resting` if it lay still when it fell silent. A cue from an outside `tracker`
    -- has `present` at -1 when that tracker no longer knows.
    ALTER TABLE cues ADD COLUMN resting INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE cues ADD COLUMN tracker TEXT;
    -- Beliefs as they stood every few hours, from which later ones can be worked out again.
    CREATE TABLE past_presence (
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        at REAL NOT NULL,
        whereabouts TEXT NOT NULL,
        PRIMARY KEY (person, at)
    );

    -- Whether a sighting's name rests on a sensor's having an owner.
    ALTER TABLE sightings ADD COLUMN by_owner INTEGER NOT NULL DEFAULT 0;
    -- Rows of `learned` that a correction has taken back, kept for its undo.
    CREATE TABLE unlearned (
        walk_id TEXT PRIMARY KEY,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        kind TEXT NOT NULL,
        placement TEXT NOT NULL,
        seen_at REAL NOT NULL,
        strides INTEGER NOT NULL,
        stride_s REAL NOT NULL,
        data BLOB NOT NULL,
        unverified INTEGER NOT NULL,
        unlearned_at REAL NOT NULL
    );
    """,
    """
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
    """,
]
