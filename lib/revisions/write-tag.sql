-- Reading the tag that write-tag.ts puts before a statement, as a comment.

-- What the application said of the running statement: its "author", and a "mode" if it may not write or goes live at
-- once. A statement with no tag takes its author from a setting. Null if there is neither.
CREATE FUNCTION snapshots.write_tag() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT CASE
    WHEN starts_with(current_query(), '@tag_opening@')
      THEN substr(split_part(current_query(), '*/', 1), length('@tag_opening@') + 1)::jsonb
    WHEN current_setting('nestjs_snapshots.author', true) <> ''
      THEN jsonb_build_object('author', current_setting('nestjs_snapshots.author', true)::jsonb)
    END
$fn$;
