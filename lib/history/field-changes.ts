import type { Column } from '../content/table-config.js';
import type { FieldChange, PathChange } from './diff.js';
import { Budget } from './values/budget.js';
import { isBranch } from './values/json-value.js';
import { pathChanges } from './values/path-changes.js';
import { compareTexts } from './values/word-changes.js';

const JSON_TYPES: unknown[] = ['json', 'jsonb', 'simple-json'];

/** A foreign key that has no property of its own goes by its relation's. */
export function propertyOf(column: Column): string {
  const isReference = column.isVirtual && column.relationMetadata?.joinColumns.length === 1;
  return isReference ? column.relationMetadata!.propertyPath : column.propertyPath;
}

/** Compares the fields of one diff, which share its bounds. */
export class FieldComparer {
  private readonly budget = new Budget();

  constructor(private readonly withWords: boolean) {}

  async compare(column: Column, from: unknown, to: unknown): Promise<FieldChange> {
    const property = propertyOf(column);
    if (!column.isSelect) return { property, from: undefined, to: undefined };
    const field: FieldChange = { property, from, to };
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
