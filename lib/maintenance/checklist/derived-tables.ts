import type { Advice } from './advice.js';
import { isVersioned, propertyOf, type Table, type VersionedTable, wordsOf } from './inventory.js';
import type { Survey } from './survey.js';

const DERIVED_WORDS = ['search', 'index', 'cache', 'summary', 'stats', 'statistics'];

interface Reference {
  column: string;
  source: VersionedTable;
  hasForeignKey: boolean;
}

/** Unversioned tables that a trigger fills from content, or whose names and columns suggest that the application does. */
export function derivedTables({ tables, triggers }: Survey): Advice[] {
  const sources = tables.filter(isVersioned).filter(({ versioning }) => !versioning.isLink);
  const unversioned = tables.filter(
    ({ versioning, isView, metadata }) =>
      !versioning && !isView && metadata?.tableType !== 'closure-junction',
  );

  return unversioned.flatMap((table): Advice[] => {
    const references = referencesOf(table, sources);
    const filler = triggers.find(
      (trigger) =>
        isVersioned(trigger.table) && trigger.writes.some(({ relation }) => relation === table.oid),
    );
    const suspect = references.find(({ hasForeignKey }) => !hasForeignKey || looksDerived(table));
    if (!filler && !suspect) return [];

    const finding = filler
      ? `is written by the trigger ${filler.name} on ${filler.table.label}`
      : `may be derived from ${suspect!.source.versioning.type}, as its column ${suspect!.column} suggests`;
    const message =
      `The table ${table.label} ${finding}. It is not versioned, so live shows what was derived from the draft. ` +
      `If the public site reads it, ${ownershipFor(table, suspect ?? references.at(0))}. ` +
      'Or fill it from live, on content.published.';
    return [{ topic: 'derived-table', subject: table.label, message }];
  });
}

/** By a foreign key, or by a name such as `productId` or `product_id`. */
function referencesOf({ columns }: Table, sources: VersionedTable[]): Reference[] {
  return columns.flatMap(({ name, refersTo }) => {
    const isNamedAfter = (text: string): boolean => wordsOf(name).join('') === `${wordsOf(text).join('')}id`;
    const hasForeignKey = refersTo.length > 0;
    const source = sources.find((table) =>
      hasForeignKey ? refersTo.includes(table.oid) : [table.name, table.versioning.type].some(isNamedAfter),
    );
    return source ? { column: name, source, hasForeignKey } : [];
  });
}

function looksDerived({ name, columns }: Table): boolean {
  return (
    wordsOf(name).some((word) => DERIVED_WORDS.includes(word)) ||
    columns.some(({ type }) => type === 'tsvector')
  );
}

function ownershipFor(table: Table, reference: Reference | undefined): string {
  const versioned = table.metadata ? `version ${table.metadata.name}` : 'give it a versioned entity';
  if (!reference) return `${versioned}, and let the record that it is derived from own it, with @Owns()`;
  const owns = `@Owns({ target, idColumn: '${propertyOf(table, reference.column)}' })`;
  return `${versioned}, and let ${reference.source.versioning.type} own it, with ${owns}`;
}
