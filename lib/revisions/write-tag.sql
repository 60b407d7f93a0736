-- Reading the tag that write-tag.ts puts before a statement, as a comment.

-- The tag of a query that begins with other comments, such as a tracer's, or null. Only comments may come before it,
-- so that no string literal passes for one.
CREATE FUNCTION snapshots.tag_after_comments(query text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  start integer := strpos(query, '@tag_opening@');
BEGIN
  IF left(query, start - 1) !~ '^(\s|--[^\n]*\n|/\*([^*]|\*+[^*/])*\*+/)*$' THEN RETURN NULL; END IF;
  RETURN split_part(substr(query, start + length('@tag_opening@')), '*/', 1)::jsonb;
END $fn$;

-- What the application said of the running statement: its "author", a "mode" if it may not write or goes live at once,
-- its "context", and a number if it wants a "report".
-- A statement with no tag takes its author from a setting. Null if there is neither.
CREATE FUNCTION snapshots.write_tag() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT coalesce(
    CASE
      WHEN starts_with(current_query(), '@tag_opening@')
        THEN substr(split_part(current_query(), '*/', 1), length('@tag_opening@') + 1)::jsonb
      WHEN strpos(current_query(), '@tag_opening@') > 0
        THEN snapshots.tag_after_comments(current_query())
      END,
    CASE WHEN current_setting('nestjs_snapshots.author', true) <> ''
      THEN jsonb_build_object('author', current_setting('nestjs_snapshots.author', true)::jsonb) END)
$fn$;
