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

-- The tag of the running statement, or null. It is inlined.
CREATE FUNCTION snapshots.tag_of_query() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT CASE
    WHEN starts_with(current_query(), '@tag_opening@')
      THEN substr(split_part(current_query(), '*/', 1), length('@tag_opening@') + 1)::jsonb
    WHEN strpos(current_query(), '@tag_opening@') > 0
      THEN snapshots.tag_after_comments(current_query())
    END
$fn$;

-- The same with the author of the setting, unless the tag names one.
CREATE FUNCTION snapshots.tag_with_author_setting() RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  tag jsonb := coalesce(snapshots.tag_of_query(), '{}');
BEGIN
  IF tag ? 'author' THEN RETURN tag; END IF;
  RETURN tag || jsonb_build_object('author', current_setting('nestjs_snapshots.author')::jsonb);
END $fn$;

-- What the application said of the running statement: its "author", a "mode" if it may not write or goes live at once,
-- its "context", and a number if it wants a "report". Null if it said nothing.
CREATE FUNCTION snapshots.write_tag() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT CASE
    WHEN current_setting('nestjs_snapshots.author', true) <> '' THEN snapshots.tag_with_author_setting()
    ELSE snapshots.tag_of_query() END
$fn$;
