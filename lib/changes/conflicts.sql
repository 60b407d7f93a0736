-- The conflicts of a plan, and how they are told.
-- Requires: chosen.sql

CREATE TYPE snapshots.conflict AS (
  -- The index of the choice that has it. An undo has no choices.
  place bigint,
  table_id integer,
  key text COLLATE "C",
  -- The other choice, if it is between two.
  other_place bigint,
  -- A key of conflict_text.
  cause text,
  -- Empty if it is about the whole record.
  columns text[]
);

-- The message for a cause. {records} are those in conflict, and {record} and {other} are the chosen ones.
CREATE FUNCTION snapshots.conflict_text(cause text) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE cause
    WHEN 'newer' THEN 'A newer state of {records} has been published. The chosen state of {record} would take that '
      'back. Choose a later state, add the record to its batch again, or pass force: true.'
    WHEN 'removed' THEN '{records} has been unpublished or deleted. The chosen state of {record} would take that back. '
      'Choose a later state, add the record to its batch again, or pass force: true.'
    WHEN 'refers' THEN 'A row that {records} refers to is deleted. The chosen state of {record} would take that back. '
      'Choose a later state, add the record to its batch again, or pass force: true.'
    WHEN 'fixed' THEN 'Live was given a value for {records} that this draft lacks, such as a hotfix. Publishing '
      '{record} would overwrite it. See that the draft has the fix too, and pass force: true.'
    WHEN 'needs' THEN '{records} is not live, and a chosen field of {record} names it. Publish both, or pass '
      'force: true.'
    WHEN 'cut' THEN '{record} was chosen with changes to {records}, which has been replaced on live since. Add the '
      'record to its batch again, or pass force: true to publish the rest.'
    WHEN 'hotfix' THEN 'The fix of {record} names a record that is deleted or is not live. Give another value, or '
      'publish that record first.'
    WHEN 'members' THEN '{record} and {other} were chosen with different states of {records}. Add both again, or '
      'remove one. With force: true, an unpublish or else the newer state prevails.'
    WHEN 'undo' THEN 'This cannot be undone for {records}, because of what has been published or deleted since. Undo '
      'that first, or pass skipConflicts: true to undo the rest.' END
$fn$;

-- The columns of a conflict that the caller may read.
CREATE FUNCTION snapshots.visible_columns(conflict snapshots.conflict) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT unnest(conflict.columns) EXCEPT SELECT unnest(snapshots.hidden_columns(conflict.table_id)))
$fn$;

-- Fails with CONFLICT if there is any. It names those that are like the first.
CREATE FUNCTION snapshots.refuse_conflicts(choices snapshots.chosen[], conflicts snapshots.conflict[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  first snapshots.conflict := conflicts[1];
  subjects jsonb[];
  names text[];
BEGIN
  IF conflicts = '{}' THEN RETURN; END IF;

  SELECT coalesce(array_agg(DISTINCT subject), '{}'), array_agg(DISTINCT concat_ws(' ',
    subject ->> 'type',
    subject ->> 'key',
    '(' || nullif(array_to_string(snapshots.visible_columns(conflict), ', '), '') || ')'))
  INTO subjects, names
  FROM unnest(conflicts[:100]) conflict, snapshots.shown_subject(conflict.table_id, conflict.key, NULL) subject
  WHERE NOT subject ? 'hidden'
    AND (conflict.place, conflict.other_place, conflict.cause)
      IS NOT DISTINCT FROM (first.place, first.other_place, first.cause);

  -- A hotfix takes no force.
  IF first.cause IN ('refers', 'needs') AND (choices[first.place]).fixed_values IS NOT NULL THEN
    first.cause := 'hotfix';
  END IF;
  PERFORM snapshots.fail('CONFLICT',
    snapshots.render(snapshots.conflict_text(first.cause), jsonb_build_object(
      'record', snapshots.label((choices[first.place]).table_id, (choices[first.place]).key),
      'other', snapshots.label((choices[first.other_place]).table_id, (choices[first.other_place]).key),
      'records', CASE WHEN names IS NULL THEN 'a hidden record' ELSE snapshots.first_few(names, ', ') END)),
    jsonb_build_object('records', subjects));
END $fn$;

-- The first conflicts that the caller may see, each as { subject, member, columns }.
CREATE FUNCTION snapshots.describe_conflicts(
  choices snapshots.chosen[], conflicts snapshots.conflict[], max_items integer
) RETURNS jsonb[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF conflicts = '{}' THEN RETURN '{}'::jsonb[]; END IF;
  RETURN ARRAY(
    SELECT jsonb_build_object('subject', subject, 'member', member, 'columns', array_remove(array_agg(name), NULL))
    FROM unnest(conflicts) conflict
    CROSS JOIN snapshots.shown_subject(conflict.table_id, conflict.key, NULL) subject
    LEFT JOIN snapshots.shown_subject(
      (choices[conflict.other_place]).table_id, (choices[conflict.other_place]).key, NULL) member
      ON conflict.other_place IS NOT NULL
    LEFT JOIN unnest(snapshots.visible_columns(conflict)) name ON true
    WHERE NOT subject ? 'hidden'
    GROUP BY subject, member
    ORDER BY subject, member
    LIMIT max_items);
END $fn$;
