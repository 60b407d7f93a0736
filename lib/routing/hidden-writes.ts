import type { DataSource } from 'typeorm';

/** Keywords that may stand before a bracket, and the functions of PostgreSQL that ordinary reads call. */
const HARMLESS_WORDS = `
  select distinct from join lateral on using where and or not in any all exists between like ilike as by having over
  filter case when then else union intersect except values array row cast coalesce nullif greatest least
  count min max sum avg lower upper concat length now date_trunc row_number rank unnest array_agg string_agg
  json_agg jsonb_agg json_build_object jsonb_build_object to_tsvector to_tsquery plainto_tsquery ts_rank`;

const NAME_CHARACTER = String.raw`\w$\u0080-\uffff`;
const HARMLESS = `(?:^|[^${NAME_CHARACTER}.])(?:${HARMLESS_WORDS.trim().split(/\s+/).join('|')})`;
/** It looks back from each bracket, which is quicker than to look ahead from each word. */
const CALL = new RegExp(String.raw`\((?<=[${NAME_CHARACTER}"]\s*\()(?<!${HARMLESS}\s*\()`, 'i');

const NAME = `(?:"[^"]+"|[${NAME_CHARACTER}]+)`;
/** The name after FROM or JOIN, and the comma if another follows it. */
const SOURCE = new RegExp(
  String.raw`\b(?:FROM|JOIN)\b\s*(?:ONLY\s+)?(?:${NAME}\.)*(${NAME})(?=(?:\s+(?:AS\s+)?${NAME})?\s*(,)?)`,
  'gi',
);
const COMMENT = /\/\*|--/;

/**
 * Whether a SELECT may write: through a function, or through a view that calls one. It judges by the text, with no
 * round trip and no parsing. If it errs, a read gets a tag that it does not need.
 */
export function mayHideWrite(select: string, { entityMetadatas }: DataSource): boolean {
  if (COMMENT.test(select) || CALL.test(select)) return true;
  for (const [, spelling, comma] of select.matchAll(SOURCE)) {
    const name = spelling.startsWith('"') ? spelling.slice(1, -1) : spelling.toLowerCase();
    const isTable = entityMetadatas.some(
      (entity) => entity.tableName === name && entity.tableType !== 'view',
    );
    if (comma || !isTable) return true;
  }
  return false;
}
