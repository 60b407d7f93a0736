-- A large value is stored once for each record, however many revisions have it.
--
-- In the table stored_revision, `stored_data` lacks such a value. Under the key '', which no column can have, it names
-- each one by its hash: { "title": "Home", "": { "body": "<sha256>" } }. A value that stands in place is right too,
-- whatever its size. Other files use these:
--
--   to read or delete    the view revision, whose `data` is whole
--   to add               the table, with data_to_store_sql
--   to rewrite           the view rewritable_revision: SET stored_data to the whole new data

-- A statement that has waited to lock a revision gets it as it was rewritten meanwhile, with values that are out of the
-- statement's view. This function is volatile, so it sees them.
CREATE FUNCTION snapshots.late_value(of_table integer, of_key text, name text, its_hash text) RETURNS text
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  large text;
BEGIN
  SELECT value INTO large FROM snapshots.large_value WHERE (table_id, key, hash) = (of_table, of_key, its_hash);
  IF NOT FOUND THEN
    RAISE data_corrupted USING MESSAGE = format('The history of %s has lost a value of "%s". Restore the table '
      '"@schema@".large_value from a backup.', snapshots.label(of_table, of_key), name);
  END IF;
  RETURN large;
END $fn$;

-- The data with its large values in place.
CREATE FUNCTION snapshots.with_large_values(of_table integer, of_key text, stored_data jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE COST 1 @by_index@ AS $fn$
DECLARE
  data jsonb := stored_data - '';
  name text;
  its_hash text;
  large text;
BEGIN
  FOR name, its_hash IN SELECT * FROM jsonb_each_text(stored_data -> '') LOOP
    SELECT value INTO large FROM snapshots.large_value WHERE (table_id, key, hash) = (of_table, of_key, its_hash);
    IF NOT FOUND THEN large := snapshots.late_value(of_table, of_key, name, its_hash); END IF;
    data := data || jsonb_build_object(name, large);
  END LOOP;
  RETURN data;
END $fn$;

CREATE VIEW snapshots.revision AS
SELECT tick, commit_id, table_id, version, alive, present, action, key, author,
  @whole_data@ AS data,
  context_number
FROM snapshots.stored_revision;

CREATE VIEW snapshots.rewritable_revision AS
SELECT *, xmin, cmin,
  @whole_data@ AS data
FROM snapshots.stored_revision;

-- Stores the large values of whole data, and returns the data with their hashes. A value that is there already is
-- locked, so that drop_unused_values waits for the revision that is about to use it.
CREATE FUNCTION snapshots.without_large_values(of_table integer, of_key text, data jsonb) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  name text;
  large text;
  its_hash text;
  hashes jsonb := '{}'::jsonb;
BEGIN
  IF pg_column_size(data) <= @large_bytes@ THEN RETURN data; END IF;

  FOR name, large IN
    SELECT key, value #>> '{}'
    FROM jsonb_each(data)
    WHERE jsonb_typeof(value) = 'string' AND pg_column_size(value) > @large_bytes@
  LOOP
    its_hash := encode(sha256(convert_to(large, getdatabaseencoding())), 'base64');
    LOOP
      PERFORM FROM snapshots.large_value WHERE (table_id, key, hash) = (of_table, of_key, its_hash) FOR KEY SHARE;
      EXIT WHEN FOUND;
      INSERT INTO snapshots.large_value VALUES (of_table, of_key, its_hash, large) ON CONFLICT DO NOTHING;
      EXIT WHEN FOUND;
    END LOOP;
    hashes := hashes || jsonb_build_object(name, its_hash);
    data := data - name;
  END LOOP;
  RETURN CASE WHEN hashes = '{}' THEN data ELSE data || jsonb_build_object('', hashes) END;
END $fn$;

-- The SQL for the stored_data of a new revision. Small data takes no call.
CREATE FUNCTION snapshots.data_to_store_sql(of_table integer, key_sql text, data_sql text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    CASE WHEN pg_column_size({data}) > @large_bytes@
      THEN snapshots.without_large_values({table_id}, {key}, {data})
      ELSE {data} END
  $sql$, jsonb_build_object('table_id', of_table, 'key', key_sql, 'data', data_sql))
$fn$;

CREATE FUNCTION snapshots.store_rewritten_values() RETURNS trigger LANGUAGE plpgsql AS $fn$
BEGIN
  NEW.stored_data := snapshots.without_large_values(NEW.table_id, NEW.key, NEW.stored_data);
  RETURN NEW;
END $fn$;

-- The hashes of a record's large values that none of its revisions has.
CREATE FUNCTION snapshots.unused_hashes(of_table integer, of_key text) RETURNS text[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT hash FROM snapshots.large_value WHERE (table_id, key) = (of_table, of_key)
    EXCEPT
    SELECT used.value
    FROM snapshots.stored_revision revision, jsonb_each_text(revision.stored_data -> '') used
    WHERE (revision.table_id, revision.key) = (of_table, of_key));
END $fn$;

-- Follows each statement that rewrites or deletes revisions. So pruning, erasing and migrations leave no value behind.
CREATE FUNCTION snapshots.drop_unused_values() RETURNS trigger LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  of_table integer;
  of_key text;
  unused text[];
BEGIN
  FOR of_table, of_key IN SELECT DISTINCT table_id, key FROM old_rows WHERE stored_data ? '' LOOP
    -- The values of a record that gets another key move in a statement of their own.
    CONTINUE WHEN TG_OP = 'UPDATE' AND NOT EXISTS (
      SELECT FROM snapshots.stored_revision WHERE (table_id, key) = (of_table, of_key));

    unused := snapshots.unused_hashes(of_table, of_key);
    PERFORM FROM snapshots.large_value WHERE (table_id, key) = (of_table, of_key) AND hash = ANY (unused) FOR UPDATE;
    CONTINUE WHEN NOT FOUND;

    -- A write that the lock has waited for may have taken one of them up again.
    unused := ARRAY(SELECT unnest(unused) INTERSECT SELECT unnest(snapshots.unused_hashes(of_table, of_key)));
    DELETE FROM snapshots.large_value WHERE (table_id, key) = (of_table, of_key) AND hash = ANY (unused);
  END LOOP;
  RETURN NULL;
END $fn$;

DO $large_value_triggers$
BEGIN
  IF EXISTS (SELECT FROM pg_trigger WHERE tgfoid = 'snapshots.drop_unused_values'::regproc) THEN RETURN; END IF;

  CREATE TRIGGER store_values BEFORE UPDATE OF stored_data ON snapshots.stored_revision
  FOR EACH ROW WHEN (pg_column_size(NEW.stored_data) > @large_bytes@)
  EXECUTE FUNCTION snapshots.store_rewritten_values();

  CREATE TRIGGER drop_rewritten_values AFTER UPDATE ON snapshots.stored_revision
  REFERENCING OLD TABLE AS old_rows EXECUTE FUNCTION snapshots.drop_unused_values();

  CREATE TRIGGER drop_deleted_values AFTER DELETE ON snapshots.stored_revision
  REFERENCING OLD TABLE AS old_rows EXECUTE FUNCTION snapshots.drop_unused_values();

  ALTER TABLE snapshots.stored_revision
    ENABLE ALWAYS TRIGGER drop_rewritten_values,
    ENABLE ALWAYS TRIGGER drop_deleted_values;

  -- What was left while the triggers were off. Making them has locked the writers out.
  DELETE FROM snapshots.large_value unused
  USING (
    SELECT table_id, key, snapshots.unused_hashes(table_id, key) AS hashes FROM snapshots.large_value GROUP BY 1, 2
    OFFSET 0) record
  WHERE (unused.table_id, unused.key) = (record.table_id, record.key) AND unused.hash = ANY (record.hashes);
END $large_value_triggers$;
