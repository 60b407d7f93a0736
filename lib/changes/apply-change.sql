-- The one operation behind undoing, restoring and batches: take what changed between two states of a record, and apply
-- it to a third. An undo gives the two states the other way round. Nothing here writes or locks.

-- The columns that are one field with this one: those of a composite or polymorphic relation, or else it alone.
CREATE FUNCTION snapshots.field_of(of_table integer, name text) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN name || ARRAY(
    SELECT unnest(relation.columns)
    FROM (
      SELECT snapshots.column_names(foreign_key.conrelid, foreign_key.conkey)
      FROM snapshots.draft_of(snapshots.content(of_table)) draft
      JOIN pg_constraint foreign_key ON foreign_key.conrelid = draft.relation AND foreign_key.contype = 'f'
      WHERE cardinality(foreign_key.conkey) > 1
      UNION ALL
      SELECT snapshots.texts(reference -> 'columns')
      FROM jsonb_array_elements((snapshots.content(of_table)).config -> 'references') reference
      UNION ALL
      SELECT owned_columns || ARRAY(SELECT jsonb_object_keys(owned_match))
      FROM snapshots.ownership
      WHERE owned_table = of_table AND held_by_owned
      UNION ALL
      SELECT owner_columns || ARRAY(SELECT jsonb_object_keys(owner_match))
      FROM snapshots.ownership
      WHERE owner_table = of_table AND NOT held_by_owned
    ) relation(columns)
    WHERE name = ANY (relation.columns));
END $fn$;

-- The columns, with those that are one field with any of them.
CREATE FUNCTION snapshots.whole_fields(of_table integer, names text[]) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT DISTINCT unnest(snapshots.field_of(of_table, name)) FROM unnest(names) name)
$fn$;

-- Those of the columns that are not generated from others.
CREATE FUNCTION snapshots.written_columns(of_table integer, names text[]) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF names = '{}' THEN RETURN names; END IF;
  RETURN ARRAY(
    SELECT name
    FROM unnest(names) name
    WHERE NOT EXISTS (
      SELECT FROM snapshots.draft_of(snapshots.content(of_table)) draft
      JOIN pg_attribute attribute ON attribute.attrelid = draft.relation
      WHERE attribute.attname = name::name AND attribute.attgenerated <> ''));
END $fn$;

-- Some columns of a state. One that was added later has its fill.
CREATE FUNCTION snapshots.fields_of(of_table integer, data jsonb, names text[]) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  filled jsonb := (snapshots.content(of_table)).fill || data;
BEGIN
  RETURN (SELECT coalesce(jsonb_object_agg(name, filled -> name), '{}') FROM unnest(names) name);
END $fn$;

-- Applies the change from `before` to `after` to `target`. Each is a revision's data, or null if the record is not
-- there. A target that holds the value before gets the value after. One that holds the value after stays. Any other
-- value is a conflict, and stays too. A field is never merged inside.
--
-- `columns` are those in conflict. There are none if the conflict is over the record's life: it is gone and was to be
-- edited, or it was edited and was to go. The generated columns of `data` must be worked out again.
CREATE FUNCTION snapshots.apply_change(
  of_table integer, before jsonb, after jsonb, target jsonb, OUT data jsonb, OUT is_conflict boolean, OUT columns text[]
) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  changed text[];
  changed_since text[];
  unlike_after text[];
BEGIN
  data := target;
  is_conflict := false;
  columns := '{}'::text[];

  IF target IS NOT DISTINCT FROM before THEN
    data := (snapshots.content(of_table)).fill || after;
  ELSIF before IS NULL THEN
    IF after IS NULL THEN RETURN; END IF;
    columns := snapshots.written_columns(of_table, snapshots.changed_columns(of_table, after, target));
    is_conflict := columns <> '{}';
  ELSIF target IS NULL THEN
    is_conflict := after IS NOT NULL AND NOT snapshots.same(of_table, before, after);
  ELSIF after IS NULL THEN
    is_conflict := snapshots.written_columns(of_table, snapshots.changed_columns(of_table, before, target)) <> '{}';
    IF NOT is_conflict THEN data := NULL; END IF;
  ELSE
    changed := snapshots.changed_columns(of_table, before, after);
    changed_since := snapshots.changed_columns(of_table, before, target);
    IF changed_since <> '{}' THEN
      unlike_after := snapshots.changed_columns(of_table, after, target);
      columns := snapshots.written_columns(of_table, ARRAY(
        SELECT name
        FROM unnest(changed) name, snapshots.field_of(of_table, name) field
        WHERE field && changed_since AND field && unlike_after));
      is_conflict := columns <> '{}';
    END IF;
    data := target || (snapshots.fields_of(of_table, after, changed) - columns);
  END IF;
END $fn$;
