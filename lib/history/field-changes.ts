import { propertyOf } from '../content/column-properties.js';
import type { ContentTable } from '../content/content-model.js';
import type { Column } from '../content/table-config.js';
import type { Author } from '../database/scope.js';
import { columnsOf, type RevisionLoader, type TypedRow } from '../revisions/revision-loader.js';
import type { FieldChange, PathChange } from './diff.js';
import { Budget } from './values/budget.js';
import { isBranch } from './values/json-value.js';
import { pathChanges } from './values/path-changes.js';
import { isSameValue } from './values/same-value.js';
import { compareTexts } from './values/word-changes.js';

const JSON_TYPES: unknown[] = ['json', 'jsonb', 'simple-json'];

/** Compares the fields of one diff, which share its bounds. */
export class FieldComparer {
  private readonly budget = new Budget();

  constructor(
    private readonly loader: RevisionLoader,
    private readonly withWords = false,
  ) {}

  /** For a record that exists on one side only: the values that it has there. */
  async fields(
    { ignored }: ContentTable,
    changed: string[],
    [before, after]: (TypedRow | undefined)[],
    isLeftOut: (column: string) => boolean = () => false,
    authorOf?: (column: string) => Author | null,
  ): Promise<FieldChange[]> {
    const signed = (field: FieldChange, column = field.property): FieldChange =>
      authorOf ? { ...field, author: authorOf(column) } : field;
    const { metadata, values } = (after ?? before)!;
    const shown = (name: string): boolean =>
      before && after ? changed.includes(name) : values[name] !== null && name in values;
    if (!metadata) {
      return Object.keys(values)
        .filter(shown)
        .map((property) => signed({ property, from: before?.values[property], to: after?.values[property] }));
    }
    const columns = new Map(
      [...columnsOf(before?.metadata ?? metadata), ...columnsOf(metadata)].map((c) => [c.databaseName, c]),
    );
    // A column that the entity does not map is named, but its values may not be meant for the application.
    const unmapped = changed
      .filter((name) => !columns.has(name))
      .map((property) => signed({ property, from: undefined, to: undefined }));
    const compared = [...columns.values()]
      .filter(({ databaseName: name }) => shown(name) && !ignored.includes(name) && !isLeftOut(name))
      .filter(
        (column) => (before && after) || !(column.isPrimary || column.isVirtual || column.isDiscriminator),
      );
    const mapped: FieldChange[] = [];
    for (const column of compared) {
      const [from, to] = [before, after].map((row) => row && this.loader.hydrate(column, row.values));
      mapped.push(signed(await this.compare(column, from, to), column.databaseName));
    }
    return [...mapped, ...unmapped];
  }

  private async compare(column: Column, from: unknown, to: unknown): Promise<FieldChange> {
    const property = propertyOf(column);
    if (!column.isSelect) return { property, from: undefined, to: undefined };
    const field: FieldChange = { property, from, to };
    if (from !== undefined && isSameValue(from, to)) field.isStoredFormOnly = true;
    await this.budget.pauseIfDue();
    this.budget.beginField();

    const hasPaths = JSON_TYPES.includes(column.type) || (Array.isArray(from) && Array.isArray(to));
    if (hasPaths && isBranch(from) && isBranch(to)) {
      const paths = pathChanges(from, to, this.budget);
      if (!paths) return { ...field, paths: [{ path: [], from, to }], isReplaced: true };
      field.paths = paths;
    }
    if (this.withWords) {
      const edits = field.paths?.filter(({ movedFrom }) => movedFrom === undefined) ?? [field];
      for (const edit of edits) this.addWords(edit, field);
    }
    return field;
  }

  private addWords(edit: FieldChange | PathChange, field: FieldChange): void {
    if (typeof edit.from !== 'string' || typeof edit.to !== 'string') return;
    const { words, isReplaced } = compareTexts(edit.from, edit.to, this.budget);
    edit.words = words;
    if (isReplaced) field.isReplaced = true;
  }
}
