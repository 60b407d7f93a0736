-- Telling the change feed what erasing does to live. The caller has called begin_erasing.

-- Stores with a transaction of the feed what its item finds by way of these records or links: the records that the
-- links belong to, and the owners on live before and after it.
CREATE FUNCTION snapshots.keep_owners(of_commit bigint, of_table integer, keys text[]) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  entries snapshots.feed_entry[] := ARRAY(SELECT (of_table, key, NULL)::snapshots.feed_entry FROM unnest(keys) key);
  fed snapshots.feed_commit := (SELECT stored FROM snapshots.feed_commit stored WHERE stored.id = of_commit);
BEGIN
  -- The running transaction may have no seq yet. The cut just below now shows what the others have committed.
  fed.seq := coalesce(fed.seq, @now@);

  INSERT INTO snapshots.feed_record (commit_id, table_id, key, action)
  SELECT fed.id, holder.table_id, holder.key, holder.action
  FROM snapshots.changed_records(fed, entries) holder
  WHERE snapshots.is_link(of_table)
  ON CONFLICT (commit_id, table_id, key) DO UPDATE SET action = excluded.action;

  INSERT INTO snapshots.feed_record (commit_id, table_id, key)
  SELECT fed.id, owner.table_id, owner.key
  FROM snapshots.live_owners(entries, fed.seq) owner
  WHERE NOT snapshots.is_link(owner.table_id)
  ON CONFLICT DO NOTHING;
  PERFORM snapshots.require_locators_in_view(false);
END $fn$;

-- An item is made from the log. So before the log forgets records or links, this stores what the earlier items say of
-- them: their entries, their owners, and the author.
CREATE FUNCTION snapshots.keep_earlier_items(content snapshots.content_table, keys text[]) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  fed snapshots.feed_commit;
BEGIN
  FOR fed IN
    SELECT *
    FROM snapshots.feed_commit earlier
    WHERE earlier.id = ANY (ARRAY(
      SELECT commit_id FROM snapshots.publication WHERE table_id = content.id AND key = ANY (keys) AND changed
      UNION
      SELECT commit_id FROM snapshots.revision WHERE table_id = content.id AND key = ANY (keys) AND NOT content.staged))
  LOOP
    INSERT INTO snapshots.feed_record (commit_id, table_id, key, action)
    SELECT DISTINCT ON (publication.key) fed.id, content.id, publication.key,
      snapshots.feed_action(content.id, publication.revision IS NOT NULL)
    FROM snapshots.published_by(fed.id) publication
    WHERE publication.table_id = content.id AND publication.key = ANY (keys) AND NOT content.is_link
    ORDER BY publication.key, publication.tick DESC
    ON CONFLICT (commit_id, table_id, key) DO UPDATE SET action = excluded.action, only_unstaged = false;

    PERFORM snapshots.keep_owners(fed.id, content.id, ARRAY(
      SELECT key FROM snapshots.published_by(fed.id) WHERE table_id = content.id AND key = ANY (keys)
      UNION
      SELECT key FROM snapshots.feed_record WHERE commit_id = fed.id AND table_id = content.id AND key = ANY (keys)
    ));
    UPDATE snapshots.feed_commit SET author = snapshots.feed_author(fed) WHERE id = fed.id;
  END LOOP;
END $fn$;

-- Comes before the log forgets records or links. Those that are live now leave it.
CREATE FUNCTION snapshots.feed_erasure(content snapshots.content_table, keys text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  live_keys text[];
  own_commit bigint;
BEGIN
  IF NOT content.active OR snapshots.is_closure(content.id) THEN RETURN; END IF;
  PERFORM snapshots.keep_earlier_items(content, keys);

  live_keys := ARRAY(
    SELECT on_live.key
    FROM unnest(keys) erased(key), snapshots.state(content.id, erased.key, true, @now@) on_live
    WHERE on_live.alive);
  IF live_keys = '{}' THEN RETURN; END IF;

  own_commit := snapshots.open_feed_commit(snapshots.write_tag() -> 'author');
  IF NOT content.is_link THEN
    PERFORM snapshots.feed_records(content.id, live_keys, snapshots.feed_action(content.id, false), NULL);
  END IF;
  PERFORM snapshots.keep_owners(own_commit, content.id, live_keys);
END $fn$;

-- Comes as the log forgets them. A link's entry is of no more use. A record's key stays if it is only numbers or UUIDs,
-- which say nothing of a person. For any other, see feed/erased-keys.sql.
CREATE FUNCTION snapshots.forget_in_feed(content snapshots.content_table, keys text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  -- Only its values say which subclass a record is.
  IF content.kind_column IS NOT NULL THEN
    UPDATE snapshots.feed_record stored
    SET erased_type = (snapshots.naming(content.id, coalesce(
      (SELECT on_live.data FROM snapshots.state(content.id, stored.key, true, @now@) on_live),
      (SELECT head.data FROM snapshots.head(content.id, stored.key) head)))).type
    WHERE stored.table_id = content.id AND stored.key = ANY (keys);
  END IF;

  IF content.is_link THEN
    DELETE FROM snapshots.feed_record WHERE table_id = content.id AND key = ANY (keys);
  ELSIF EXISTS (
    SELECT FROM snapshots.content_column key_column
    WHERE key_column.table_id = content.id
      AND key_column.name = ANY (content.key_columns)
      AND key_column.type NOT IN ('smallint', 'integer', 'bigint', 'uuid'))
  THEN
    UPDATE snapshots.feed_record SET is_erased = true WHERE table_id = content.id AND key = ANY (keys);
    PERFORM snapshots.drop_erased_keys();
  END IF;
END $fn$;

-- Comes after a column has been erased in one record or, with no key, in all.
CREATE FUNCTION snapshots.feed_erased_values(content snapshots.content_table, of_key text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  by_author jsonb := snapshots.write_tag() -> 'author';
BEGIN
  IF NOT content.active THEN RETURN; END IF;

  IF of_key IS NULL THEN
    PERFORM snapshots.feed_whole_table(content.id, by_author);
  ELSE
    PERFORM snapshots.feed_records(content.id, ARRAY[of_key], snapshots.feed_action(content.id, true), by_author)
    FROM snapshots.state(content.id, of_key, true, @now@) on_live
    WHERE on_live.alive;
  END IF;
END $fn$;
