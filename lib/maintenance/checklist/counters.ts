import type { Advice } from './advice.js';
import {
  isVersioned,
  optionFor,
  propertyOf,
  type TableColumn,
  type VersionedTable,
  wordsOf,
} from './inventory.js';
import type { Survey, Trigger } from './survey.js';

const WHOLE_NUMBERS = ['smallint', 'integer', 'bigint'];
const COUNTER_WORD =
  /^(count|counter|views|viewcount|hits|visits|clicks|likes|votes|upvotes|downloads|plays|stock|inventory|sold)$/;
/** With one of these, as in `outOfStockThreshold`, the column is a setting that an editor makes. */
const SETTING_WORD = /^(threshold|limit|min|minimum|max|maximum)$/;

/** Columns that a trigger counts in, and whole numbers that are ignored or named like counters. */
export function counters({ tables, triggers }: Survey): Advice[] {
  const staged = tables.filter(isVersioned).filter(({ versioning }) => versioning.isStaged);
  return staged.flatMap((table) =>
    table.columns.flatMap((column): Advice[] => {
      const finding = mayBeUnstaged(table, column) && findingOf(table, column, triggers);
      if (!finding) return [];
      const { type, ignored } = table.versioning;
      const subject = `${type}.${propertyOf(table, column.name)}`;
      const effect = ignored.includes(column.name)
        ? 'It is ignored, so a change to it alone never reaches live.'
        : 'Each change to it is an edit that waits for a publish, and live cannot write it.';
      const message =
        `${subject} ${finding}. ${effect} ` +
        `For one value in the draft and on live, give ${type} the option ${optionFor('unstaged', table, [column.name])}.`;
      return [{ topic: 'counter', subject, message }];
    }),
  );
}

function mayBeUnstaged({ versioning, metadata }: VersionedTable, column: TableColumn): boolean {
  const { keyColumns, excluded, unstaged } = versioning;
  const mapped = metadata?.findColumnWithDatabaseName(column.name);
  const isSettled = [...keyColumns, ...excluded, ...unstaged].includes(column.name);
  const isKeptByTypeOrm = mapped?.isVersion || mapped?.isNestedSetLeft || mapped?.isNestedSetRight;
  return !isSettled && !isKeptByTypeOrm && !column.isGenerated && column.refersTo.length === 0;
}

function findingOf(
  table: VersionedTable,
  { name, type }: TableColumn,
  triggers: Trigger[],
): string | undefined {
  const keeper = triggers.find(({ writes }) =>
    writes.some(
      ({ relation, columns }) =>
        relation === table.oid && columns?.some(({ column, counts }) => counts && column === name),
    ),
  );
  if (keeper) return `is counted by the trigger ${keeper.name} on ${keeper.table.label}`;

  const words = wordsOf(name);
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  const isNamedSo = has(COUNTER_WORD) && !has(SETTING_WORD) && words.at(-1) !== 'id';
  const isSuspect = isNamedSo || table.versioning.ignored.includes(name);
  return isSuspect && WHOLE_NUMBERS.includes(type) ? 'looks like a counter' : undefined;
}
