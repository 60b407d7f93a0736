-- The etag of a graph, which has three parts:
--
--   12 digits  the tick of its latest edit, so that a conflict can say what has happened since
--   10 digits  a hash of its draft. A save is checked against the first two parts alone.
--   10 digits  a hash of its draft and of live, which changes with a publish or an unpublish too
--
-- A hash is made of the sum of a term for each row of compare_with_live. A sum needs neither an order nor memory.

-- It is inlined into its callers.
CREATE FUNCTION snapshots.etag_term(table_id integer, key text, draft_tick bigint, live_tick bigint DEFAULT NULL)
RETURNS bigint LANGUAGE sql STABLE AS $fn$
  SELECT hashtextextended(table_id || ' ' || draft_tick || ' ' || coalesce(live_tick, -1) || ' ' || key, 0)
$fn$;

CREATE FUNCTION snapshots.etag(latest_tick bigint, draft_sum numeric, whole_sum numeric) RETURNS text
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT lpad(to_hex(latest_tick), 12, '0') || left(md5(draft_sum::text), 10) || left(md5(whole_sum::text), 10)
$fn$;

-- The latest edits in a graph after a tick, newest first: each record's subject, action, author and changed columns.
CREATE FUNCTION snapshots.edits_since(root snapshots.revision, seen_tick bigint, limits snapshots.limits)
RETURNS jsonb[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT snapshots.shown_subject(head.table_id, head.key, head.tick) || jsonb_build_object(
      'action', snapshots.action_of(head),
      'author', head.author,
      'columns', CASE WHEN head.alive AND seen.alive
        THEN snapshots.visible_changes(head.table_id, seen.data, head.data) ELSE '{}' END)
    FROM unnest(snapshots.walk_draft(ARRAY[(root.table_id, root.key, root.tick)::snapshots.node], false, @now@, limits))
      node
    CROSS JOIN snapshots.head(node.table_id, node.key) head
    LEFT JOIN LATERAL snapshots.revision_before(node.table_id, node.key, seen_tick + 1) seen ON true
    WHERE head.tick > seen_tick
      -- A former member that lives on belongs to another owner.
      AND (node.tick IS NOT NULL OR NOT head.alive)
      AND snapshots.may_see(head.table_id, head.data)
    ORDER BY head.tick DESC, head.table_id, head.key
    LIMIT 20);
END $fn$;

-- The latest publish or unpublish in a graph, in the same form.
CREATE FUNCTION snapshots.latest_publication(root snapshots.revision, limits snapshots.limits)
RETURNS jsonb[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT snapshots.shown_subject(latest.table_id, latest.key, NULL) || jsonb_build_object(
      'action', CASE WHEN latest.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END,
      'author', latest.author,
      'columns', '[]'::jsonb)
    FROM snapshots.compare_with_live(root, limits) member,
      snapshots.last_publication(member.table_id, member.key) latest
    WHERE snapshots.may_see_record(latest.table_id, latest.key)
    ORDER BY latest.tick DESC, latest.request NULLS LAST
    LIMIT 1);
END $fn$;

-- One of those as a phrase, such as: Editor B modified Block 7 (text).
CREATE FUNCTION snapshots.tell_change(change jsonb) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT concat_ws(' ',
    coalesce(change #>> '{author,name}', (change #>> '{author,type}') || ' ' || (change #>> '{author,id}'), 'Someone'),
    lower(change ->> 'action'), change ->> 'type', change ->> 'key',
    '(' || nullif(array_to_string(snapshots.texts(change -> 'columns'), ', '), '') || ')')
$fn$;

-- Fails with CONFLICT unless the etag matches, and says who has changed what. With no expected etag, it passes.
-- The caller may expect the first two parts alone.
CREATE FUNCTION snapshots.check_etag(
  of_table integer, of_key text, expected text, actual text, limits snapshots.limits
) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  draft_part text := left(actual, 22);
  changes jsonb[];
BEGIN
  IF expected IS NULL OR expected IN (actual, draft_part) THEN RETURN; END IF;

  IF starts_with(expected, draft_part) THEN
    changes := snapshots.latest_publication(snapshots.require(of_table, of_key), limits);
  ELSIF expected ~ '^[0-9a-f]{22}' THEN
    changes := snapshots.edits_since(
      snapshots.require(of_table, of_key), ('x0000' || left(expected, 12))::bit(64)::bigint, limits);
  END IF;
  changes := ARRAY(SELECT change FROM unnest(changes) change WHERE NOT change ? 'hidden');

  PERFORM snapshots.fail('CONFLICT',
    concat(snapshots.label(of_table, of_key), ' has changed since that etag was read. ',
      nullif(snapshots.first_few(ARRAY(SELECT snapshots.tell_change(one) FROM unnest(changes) one), '; '), '') || '. ',
      'Load it again, review the change and retry.'),
    jsonb_build_object('etag', actual, 'changes', changes, 'records', changes));
END $fn$;

-- A hash of the revisions in a draft graph, as a schedule stores it.
CREATE FUNCTION snapshots.draft_mark(graph snapshots.node[]) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT md5(sum(hashtextextended(node.table_id || ' ' || node.tick || ' ' || node.key, 0))::text)
  FROM unnest(graph) node
$fn$;
