-- Refusing a plan that holds a stored value which is unknown, or does not fit its column's type.
-- Requires: step.sql

-- Fails for a value that a plain migration has left unknown. Between such a migration and the next boot, any value may
-- still be in the old unit.
CREATE FUNCTION snapshots.require_known_values(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.fail('TYPE_MISMATCH', snapshots.misfit(snapshots.content(step.table_id), unfit))
  FROM snapshots.content_column unfit
  JOIN unnest(plan) step ON step.table_id = unfit.table_id
  WHERE NOT unfit.fits
    AND NOT unfit.dropped
    AND step.operation <> 'delete'
    AND snapshots.is_unknown(step.data -> unfit.name);

  PERFORM snapshots.fail('SCHEMA_DRIFT', format('A migration has rewritten the table of %s, and its history may still '
    'have the old values. Start the application again or run "nestjs-snapshots install".', content.type))
  FROM snapshots.content_table content
  WHERE CASE WHEN content.id IN (SELECT step.table_id FROM unnest(plan) step)
    THEN snapshots.converted_columns(content.id) <> '{}' END;
END $fn$;

-- Fails for the first value that does not fit, and returns if all do. The database names no column, so this tries each
-- one with a temporary function.
CREATE FUNCTION snapshots.explain_unfit_value(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  draft_column record;
  blocked_key text;
BEGIN
  FOR draft_column IN
    SELECT content.id AS table_id,
      attribute.attname::text AS name,
      format_type(attribute.atttypid, attribute.atttypmod) AS type
    FROM snapshots.content_table content
    JOIN pg_attribute attribute
      ON attribute.attrelid = to_regclass(snapshots.draft_name(content))
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
    WHERE content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step)
  LOOP
    EXECUTE format(
      'CREATE OR REPLACE FUNCTION pg_temp.snapshots_fits(value text) RETURNS boolean LANGUAGE plpgsql AS %L',
      snapshots.render($sql$
        DECLARE
          typed {type};
        BEGIN
          typed := value;
          RETURN true;
        EXCEPTION WHEN data_exception THEN
          RETURN false;
        END
      $sql$, jsonb_build_object('type', draft_column.type)));

    -- CASE keeps the values of other tables from being tried.
    EXECUTE $sql$
      SELECT step.key
      FROM unnest($1) step
      WHERE CASE
        WHEN step.table_id = $2 AND step.operation <> 'delete' AND step.data ->> $3 IS NOT NULL
        THEN NOT pg_temp.snapshots_fits(step.data ->> $3)
      END
      LIMIT 1
    $sql$ INTO blocked_key USING plan, draft_column.table_id, draft_column.name;

    IF blocked_key IS NOT NULL THEN
      PERFORM snapshots.fail_rollback(draft_column.table_id, blocked_key, ARRAY[draft_column.name], format(
        'its stored %s does not fit the type %s. Convert the stored values with convertHistory in a '
        'SnapshotMigration.',
        draft_column.name, draft_column.type));
    END IF;
  END LOOP;
END $fn$;
