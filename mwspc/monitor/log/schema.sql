-- The monitor's log, which docs/reference.md describes. Each format adds to the one before it.

-- Format 1
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE updates (
    id INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    source TEXT,
    digest TEXT NOT NULL,
    added INTEGER NOT NULL
);
CREATE INDEX updates_by_digest ON updates (digest);
CREATE TABLE charts (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    key TEXT NOT NULL UNIQUE,
    ordered_by TEXT,
    latest TEXT,
    ready INTEGER NOT NULL DEFAULT 0,
    memory TEXT,
    rhythm TEXT,
    unsettled TEXT
);
CREATE TABLE stages (
    id INTEGER PRIMARY KEY,
    chart INTEGER NOT NULL REFERENCES charts,
    kind TEXT NOT NULL,
    time TEXT NOT NULL,
    after TEXT,
    after_place TEXT NOT NULL,
    baseline TEXT
);
CREATE INDEX stages_by_chart ON stages (chart, after_place);
CREATE TABLE subgroups (
    id INTEGER PRIMARY KEY,
    chart INTEGER NOT NULL REFERENCES charts,
    place TEXT NOT NULL,
    label TEXT NOT NULL,
    time TEXT,
    cells TEXT NOT NULL,
    days TEXT,
    received INTEGER NOT NULL REFERENCES updates,
    replaced INTEGER REFERENCES updates,
    stage INTEGER REFERENCES stages,
    statistic REAL,
    lcl REAL,
    ucl REAL,
    spread REAL,
    spread_ucl REAL,
    signal INTEGER
);
CREATE UNIQUE INDEX subgroups_in_order ON subgroups (chart, place) WHERE replaced IS NULL;
CREATE INDEX subgroups_replaced ON subgroups (chart) WHERE replaced IS NOT NULL;
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    chart INTEGER REFERENCES charts,
    key TEXT NOT NULL,
    kind TEXT NOT NULL,
    detail TEXT NOT NULL,
    time TEXT NOT NULL,
    label TEXT,
    place TEXT NOT NULL,
    text TEXT NOT NULL,
    state TEXT NOT NULL,
    closed TEXT,
    closed_place TEXT,
    ending TEXT,
    told TEXT
);
CREATE INDEX events_by_chart ON events (chart, place);
CREATE INDEX events_open ON events (chart) WHERE state = 'open';
CREATE INDEX events_untold ON events (id) WHERE told IS NOT state;
CREATE TABLE notes (
    id INTEGER PRIMARY KEY,
    chart INTEGER REFERENCES charts,
    time TEXT NOT NULL,
    at TEXT,
    text TEXT NOT NULL
);

-- Format 2
-- The table set_aside takes over from charts.unsettled, which stays empty.
ALTER TABLE charts ADD COLUMN clock TEXT;
ALTER TABLE charts ADD COLUMN assumed_offset INTEGER;
ALTER TABLE charts ADD COLUMN has_history INTEGER NOT NULL DEFAULT 0;
ALTER TABLE stages ADD COLUMN last_id INTEGER;
ALTER TABLE subgroups ADD COLUMN checksum INTEGER;
ALTER TABLE events ADD COLUMN first TEXT;
ALTER TABLE events ADD COLUMN direction TEXT;
ALTER TABLE events ADD COLUMN size REAL;
ALTER TABLE events ADD COLUMN acknowledged TEXT;
ALTER TABLE events ADD COLUMN lingers INTEGER NOT NULL DEFAULT 0;
CREATE INDEX events_by_end ON events (chart, closed_place);
CREATE INDEX events_lingering ON events (chart) WHERE lingers;
CREATE TABLE set_aside (
    id INTEGER PRIMARY KEY,
    chart INTEGER REFERENCES charts,
    state TEXT NOT NULL,
    event INTEGER REFERENCES events,
    reason TEXT,
    place TEXT NOT NULL,
    near TEXT,
    label TEXT NOT NULL,
    time TEXT,
    cells TEXT NOT NULL,
    received INTEGER REFERENCES updates
);
CREATE INDEX set_aside_by_chart ON set_aside (chart, state);
CREATE INDEX set_aside_by_event ON set_aside (event, state);
