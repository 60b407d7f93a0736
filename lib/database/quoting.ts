/** Quotes one identifier. */
export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Quotes a text literal, whatever `standard_conforming_strings` says. Prefer a bound value. */
export function literal(text: string): string {
  return `E'${text.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;
}

/**
 * The module's SQL is written for the schema `snapshots`; this points it at the configured one.
 * Call it on fixed text only, before any name or value of the application is put in.
 */
export function inSchema(schema: string, sql: string): string {
  return sql
    .replace(/\bsnapshots(_live|_past)?\./g, (_, suffix: string = '') => `${identifier(schema + suffix)}.`)
    .replaceAll('@schema@', schema);
}
