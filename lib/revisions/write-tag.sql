-- Reading the tag of write-tag.ts, which a statement has as a comment.

-- The tag of any query, or null. Only the command and other comments, such as a tracer's, may come before it, so that
-- no string literal passes for one. See database/with-comment.ts.
CREATE FUNCTION snapshots.tag_after_comments(query text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  start integer := strpos(query, '@tag_opening@');
  gaps constant text := '(?:\s|--[^\n\r]*[\n\r]|/\*(?:[^*]|\*+[^*/])*\*+/)*';
BEGIN
  IF start = 0 OR left(query, start - 1) !~ ('^' || gaps || '[^ ''"$/-]*' || gaps || '$') THEN RETURN NULL; END IF;
  RETURN split_part(substr(query, start + length('@tag_opening@')), '*/', 1)::jsonb;
END $fn$;

-- The tag of a statement with parameters that has ended, and whose deferred triggers now run outside a transaction
-- block. PostgreSQL has no current query then, but the statement's portal is still open.
CREATE FUNCTION snapshots.tag_of_portal() RETURNS jsonb LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN (SELECT snapshots.tag_after_comments(portal.statement) FROM pg_cursors portal WHERE portal.name = '');
END $fn$;

-- The tag of the running statement, or null. It is inlined. TypeORM's own writes need no pattern.
CREATE FUNCTION snapshots.tag_of_query() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT CASE
    WHEN left(current_query(), length('UPDATE @tag_opening@'))
      = ANY ('{"UPDATE @tag_opening@", "INSERT @tag_opening@", "DELETE @tag_opening@"}')
      THEN substr(split_part(current_query(), '*/', 1), length('UPDATE @tag_opening@') + 1)::jsonb
    ELSE CASE coalesce(strpos(current_query(), '@tag_opening@'), -1)
      WHEN 0 THEN NULL
      WHEN -1 THEN snapshots.tag_of_portal()
      ELSE snapshots.tag_after_comments(current_query()) END
    END
$fn$;

-- The same with the author of the setting, unless the tag names one.
CREATE FUNCTION snapshots.tag_with_author_setting() RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  tag jsonb := coalesce(snapshots.tag_of_query(), '{}');
  author jsonb;
BEGIN
  IF tag ? 'author' THEN RETURN tag; END IF;

  author := current_setting('nestjs_snapshots.author')::jsonb;
  -- No filter would find an author that is further down, and erasing would miss them.
  IF jsonb_typeof(author #> '{onBehalfOf,onBehalfOf}') <> 'null' THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', 'In the setting nestjs_snapshots.author, the author in onBehalfOf has '
      'an onBehalfOf of its own. Name the one whom the work is for in the end.');
  END IF;
  RETURN tag || jsonb_build_object('author', author);
END $fn$;

-- What the application said of the running statement: its "author", a "mode" if it may not write or goes live at once,
-- its "context", and a number if it wants a "report". Null if it said nothing.
CREATE FUNCTION snapshots.write_tag() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT CASE
    WHEN current_setting('nestjs_snapshots.author', true) <> '' THEN snapshots.tag_with_author_setting()
    ELSE snapshots.tag_of_query() END
$fn$;

-- The running query as the application wrote it.
CREATE FUNCTION snapshots.query_without_tag() RETURNS text LANGUAGE sql AS $fn$
  SELECT regexp_replace(current_query(), replace('@tag_opening@', '*', '\*') || '[^*]*\*/', '')
$fn$;
