import { Logger } from '@nestjs/common';
import { restorableColumns } from '../../content/content-model.js';
import type { Point, Subject } from '../../index.js';
import type { AdminFormat } from '../admin.options.js';
import { groupBy } from '../group-by.js';
import type { Call } from '../http/operation.js';
import { isFixable } from './fixable.js';
import { picturesOf } from './pictures.js';
import type * as Shapes from './shapes.js';
import { type Column, findTargets } from './targets.js';

const logger = new Logger('SnapshotsAdmin');

interface WantedTarget {
  point: Point;
  column: Column;
  value: unknown;
  take: (target: Shapes.Subject) => void;
}

interface WantedPicture {
  point: Point;
  record: Subject;
  take: (url: string) => void;
}

/**
 * What the page needs to show the values of one answer as an editor knows them. Titles and pictures are noted first,
 * and `load` then reads them with one statement for each kind.
 */
export class Displays {
  private readonly targets: WantedTarget[] = [];
  private readonly pictures: WantedPicture[] = [];

  constructor(private readonly call: Call) {}

  of({ type }: Subject, property: string, value: unknown, point: Point): Shapes.Display {
    const column = this.column(type, property);
    const format = this.call.services.vocabulary.formats.get(`${type}.${property}`);
    if (typeof format === 'function') return converted(`${type}.${property}`, format, value);
    if (format) return { format: format === 'tiptap' ? 'prosemirror' : format };
    // Tags in a title are meant as they were typed.
    if (typeof value === 'string' && ['title', 'name'].includes(property)) return { format: 'text' };
    if (value instanceof Date) return { format: 'time' };
    if (column?.type === 'date' && !column.isArray) return { format: 'date' };
    if (column?.relationMetadata?.joinColumns.length !== 1) return { format: null };

    const display: Shapes.Display = { format: 'relation', relation: column.relationMetadata.propertyPath };
    if (value !== null && value !== undefined) {
      this.targets.push({
        point,
        column: column.referencedColumn!,
        value,
        take: (target) => (display.target = target),
      });
    }
    return display;
  }

  addPicture(record: Subject, point: Point, take: (url: string) => void): void {
    this.pictures.push({ point, record, take });
  }

  async canRestore(record: Subject, property: string): Promise<true | undefined> {
    const { services, access } = this.call;
    const column = this.column(record.type, property);
    if (!column?.isSelect || !services.addresses.isVersioned(record.type)) return undefined;
    const isRestorable = restorableColumns(services.addresses.table(record.type)).includes(column);
    return (isRestorable && (await access.can('rollback', record))) || undefined;
  }

  /** `value` is the field's at the point. */
  async canFix(record: Subject, property: string, value: unknown, point: Point): Promise<true | undefined> {
    const { services, access } = this.call;
    if (point !== 'live' || !isFixable({ type: record.type, property, value }, services)) return undefined;
    return ((await access.can('publish', record)) && (await access.can('hotfix', record))) || undefined;
  }

  async load(): Promise<void> {
    const { services, access, present } = this.call;
    for (const [point, atPoint] of groupBy(this.targets, ({ point }) => point)) {
      for (const [column, wanted] of groupBy(atPoint, ({ column }) => column)) {
        const values = wanted.map(({ value }) => value);
        const found = await findTargets(column, values, point, services);
        for (const [index, target] of found.entries()) {
          if (target && (await access.sees(target))) wanted[index].take(await present.subject(target));
        }
      }
    }
    for (const [point, wanted] of groupBy(this.pictures, ({ point }) => point)) {
      const records = wanted.map(({ record }) => record);
      const urls = await picturesOf(records, point, services);
      urls.forEach((url, index) => url && wanted[index].take(url));
    }
  }

  private column(type: string, property: string): Column | undefined {
    const { dataSource } = this.call.services.database;
    if (!dataSource.hasMetadata(type)) return undefined;
    return dataSource.getMetadata(type).findColumnWithPropertyPath(property);
  }
}

/** An old value may not have the form that the function expects. It is then shown as it is stored. */
function converted(name: string, convert: Exclude<AdminFormat, string>, value: unknown): Shapes.Display {
  if (value === null || value === undefined) return { format: null };
  try {
    const made: unknown = convert(value as never);
    if (typeof made === 'string') return { format: 'text', text: made };
    const { html, markdown } = (made ?? {}) as Record<string, unknown>;
    if (typeof html === 'string') return { format: 'html', text: html };
    if (typeof markdown === 'string') return { format: 'markdown', text: markdown };
    throw new TypeError('It must return a text, { html } or { markdown }, and not a promise.');
  } catch (error) {
    logger.warn(`formats["${name}"] failed, so a value is shown as it is stored: ${String(error)}`);
    return { format: 'json' };
  }
}
