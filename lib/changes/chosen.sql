-- A "choice" is a publish of a record's graph as it was at a point, its "source", or else an unpublish.

CREATE TYPE snapshots.record_columns AS (table_id integer, key text COLLATE "C", columns text[]);

CREATE TYPE snapshots.chosen AS (
  -- 'publish' or 'unpublish'.
  action text,
  table_id integer,
  key text COLLATE "C",
  -- The source.
  live boolean,
  cut bigint,
  -- Records that stay as the base has them, with their links and what only they own. Null for none.
  held snapshots.node[],
  -- If it is not null, the records of other locales stay so too.
  locale text,
  -- For a state that was chosen earlier and has waited, the tick of that moment.
  chosen_at bigint,
  -- The etag that the caller last saw, if any.
  etag text,
  -- If it is not null, the choice is of only these columns of the one record. A hotfix gives their values too.
  columns text[],
  fixed_values jsonb,
  -- Columns that stay as the base has them. Null for none.
  held_fields snapshots.record_columns[]
);

-- What holds for all the choices of one call.
CREATE TYPE snapshots.laying AS (
  -- The point that they are laid over.
  base_live boolean,
  base_cut bigint,
  -- Whether records with staged: false change too. On live they cannot.
  changes_unstaged boolean,
  limits snapshots.limits
);

-- What one choice wants of one record or link.
CREATE TYPE snapshots.wish AS (
  -- The index of the choice, from 1.
  place bigint,
  table_id integer,
  key text COLLATE "C",
  -- Its revision at the source, which may be its deletion. Null if it has none there.
  source_tick bigint,
  -- The revision that it should have, or null if it should go.
  wanted_tick bigint,
  -- Null if the base does not have it.
  base_tick bigint,
  -- False for one that has left the graph.
  in_graph boolean,
  differs boolean
);

-- The choices of a JSON array.
CREATE FUNCTION snapshots.choices_from(list jsonb) RETURNS snapshots.chosen[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT chosen FROM jsonb_populate_recordset(NULL::snapshots.chosen, list) chosen)
$fn$;

-- A publish of a record's draft, or an unpublish: in one locale, or with null in all.
CREATE FUNCTION snapshots.plain_choice(action text, of_table integer, of_key text, locale text DEFAULT NULL)
RETURNS snapshots.chosen LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ROW(action, of_table, of_key, false, @now@, NULL, locale, NULL, NULL, NULL, NULL, NULL)::snapshots.chosen
$fn$;

CREATE FUNCTION snapshots.over_live(limits snapshots.limits) RETURNS snapshots.laying LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ROW(true, @now@, false, limits)::snapshots.laying
$fn$;

-- Whether a choice is to publish all of a graph's draft as it is now.
CREATE FUNCTION snapshots.is_whole_draft(choice snapshots.chosen) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT choice.action = 'publish' AND NOT choice.live AND choice.cut = @now@
    AND choice.held IS NULL AND choice.locale IS NULL AND choice.columns IS NULL AND choice.held_fields IS NULL
$fn$;
