-- A queue as the first release wrote it. Never edit this: every later release must open it.
PRAGMA application_id = 1936746100;
PRAGMA user_version = 1;
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, idempotency_key TEXT UNIQUE,
    kind TEXT NOT NULL, name TEXT NOT NULL, request TEXT NOT NULL, state TEXT NOT NULL DEFAULT 'queued',
    created TEXT NOT NULL, started TEXT, finished TEXT, error TEXT, account TEXT NOT NULL DEFAULT '{}'
);
CREATE INDEX jobs_by_state ON jobs (state, number);
INSERT INTO jobs VALUES
(1, '00000000000000a1', 'first', 'fit', 'iv.csv (diode)', '{"model":"diode","files":["iv.csv"]}', 'done',
 '2026-01-05T10:00:00.000+00:00', '2026-01-05T10:00:00.010+00:00', '2026-01-05T10:00:03.000+00:00', NULL,
 '{"history":[{"stage":"search","trials":64,"budget":3800,"best":0.02}],"notes":["A note."],"warnings":["A warning."]}'),
(2, '00000000000000a2', NULL, 'fit', 'iv.csv (diode)',
 '{"model":"diode","column":["v=1"],"bias":["vg=7"],"sheet":"Data","where":"v > 0","temperature":25.0,"seed":1,"instance":["area=2"],"optimizer":"de","norm":"l2","budget":99,"files":["iv.csv"]}',
 'running', '2026-01-05T10:01:00.000+00:00', '2026-01-05T10:01:00.010+00:00', NULL, NULL, '{}'),
(3, '00000000000000a3', NULL, 'learn', 'iv.csv (gmls)', '{"kind":"learn","method":"gmls","files":["iv.csv"]}',
 'queued', '2026-01-05T10:02:00.000+00:00', NULL, NULL, NULL, '{}'),
(4, '00000000000000a4', NULL, 'validate', 'iv.csv (diode) in bridge-rectifier',
 '{"kind":"validate","run":"00000000000000a1","circuit":"bridge-rectifier","source":"in.csv","measured":"out.csv","set":["load=1k"],"remove_offset":true,"files":["in.csv","out.csv"]}',
 'queued', '2026-01-05T10:03:00.000+00:00', NULL, NULL, NULL, '{}');
