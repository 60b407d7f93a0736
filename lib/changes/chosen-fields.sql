-- Choices of single fields: `properties`, a hotfix, and fields that `except` holds back.
-- Requires: chosen.sql

-- Whether a choice takes only some fields of this record.
CREATE FUNCTION snapshots.takes_some_fields(choice snapshots.chosen, of_table integer, of_key text) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT choice.columns IS NOT NULL OR EXISTS (
    SELECT FROM unnest(choice.held_fields) held WHERE (held.table_id, held.key) = (of_table, of_key))
$fn$;

-- The state that a choice gives a record: that of its source, but for the fields that stay as they are in `below`.
CREATE FUNCTION snapshots.chosen_state(choice snapshots.chosen, source snapshots.revision, below jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF choice.columns IS NOT NULL THEN
    RETURN below || coalesce(choice.fixed_values,
      snapshots.fields_of(source.table_id, source.data, snapshots.whole_fields(source.table_id, choice.columns)));
  END IF;

  RETURN source.data || snapshots.fields_of(source.table_id, below, snapshots.whole_fields(source.table_id, ARRAY(
    SELECT unnest(held.columns)
    FROM unnest(choice.held_fields) held
    WHERE (held.table_id, held.key) = (source.table_id, source.key))));
END $fn$;

-- Whether a state has a field that another has not. Generated columns only follow.
CREATE FUNCTION snapshots.has_other_fields(of_table integer, one jsonb, other jsonb) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.written_columns(of_table, snapshots.changed_columns(of_table, one, other)) <> '{}'
$fn$;

-- The wishes of a choice, of which those for some fields differ only if these fields do.
CREATE FUNCTION snapshots.compared_by_fields(choice snapshots.chosen, wishes snapshots.wish[]) RETURNS snapshots.wish[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF choice.columns IS NULL AND choice.held_fields IS NULL THEN RETURN wishes; END IF;

  RETURN ARRAY(
    SELECT (wish.place, wish.table_id, wish.key, wish.source_tick, wish.wanted_tick, wish.base_tick, wish.in_graph,
      coalesce((
        SELECT snapshots.has_other_fields(wish.table_id, below.data, snapshots.chosen_state(choice, source, below.data))
        FROM snapshots.revision_at(wish.table_id, wish.key, wish.wanted_tick) source,
          snapshots.revision_at(wish.table_id, wish.key, wish.base_tick) below
        WHERE snapshots.takes_some_fields(choice, wish.table_id, wish.key)
      ), wish.differs))::snapshots.wish
    FROM unnest(wishes) wish);
END $fn$;

-- The tick of a revision with this state, which is made of live's revision and one other. A state that the draft has
-- is shown by the draft's own revision. Any other keeps live's ignored columns, which quote nothing that is pending.
CREATE FUNCTION snapshots.revision_with(state jsonb, on_live snapshots.revision, other snapshots.revision)
RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  of_table integer := on_live.table_id;
  date_column text := (snapshots.content(of_table)).config ->> 'updateDateColumn';
  head snapshots.revision := (SELECT latest FROM snapshots.head(of_table, on_live.key) latest);
  fields jsonb := snapshots.fields_of(of_table, state, snapshots.changed_columns(of_table, on_live.data, state));
BEGIN
  IF NOT snapshots.has_other_fields(of_table, state, on_live.data) THEN RETURN on_live.tick; END IF;
  IF NOT snapshots.has_other_fields(of_table, state, other.data) THEN RETURN other.tick; END IF;
  IF head.alive AND NOT snapshots.has_other_fields(of_table, state, head.data) THEN RETURN head.tick; END IF;

  -- A cache may go by the update date. The stored texts of dates sort as the dates do.
  IF on_live.data ? date_column THEN
    fields := fields || jsonb_build_object(date_column, greatest(
      (on_live.data ->> date_column) COLLATE "C", other.data ->> date_column, state ->> date_column));
  END IF;
  on_live.version := least(on_live.version, other.version);
  RETURN snapshots.mix_revision(on_live, fields);
END $fn$;
