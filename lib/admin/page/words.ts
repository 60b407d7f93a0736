import type { Author, Change, Subject } from '../api/shapes.js';

export const ACTION_LABELS: Record<Change['action'], string> = {
  CREATED: 'Created',
  MODIFIED: 'Modified',
  DELETED: 'Deleted',
  RESTORED: 'Restored',
  ADDED: 'Added',
  REMOVED: 'Removed',
  PUBLISHED: 'Published',
  UNPUBLISHED: 'Unpublished',
};

/** `seo.metaTitle` as "Seo › meta title". */
export function label(name: string): string {
  const words = name
    .replace(
      /([a-z0-9])([A-Z])(?=[a-z])/g,
      (_, before: string, first: string) => `${before} ${first.toLowerCase()}`,
    )
    .replaceAll('_', ' ')
    .replaceAll('.', ' › ');
  return words.charAt(0).toUpperCase() + words.slice(1);
}

const TITLE_LENGTH = 120;

/** A title may be a whole paragraph, or missing. */
export function titleOf({ type, id, title }: Subject): string {
  if (!title?.trim()) return `${label(type)} ${id}`;
  const characters = [...title];
  return characters.length > TITLE_LENGTH ? `${characters.slice(0, TITLE_LENGTH).join('')}…` : title;
}

/** A record within a sentence, such as: block “Welcome”. */
export function mention(subject: Subject): string {
  const kind = label(subject.type).toLowerCase();
  return subject.title?.trim() ? `${kind} “${titleOf(subject)}”` : `${kind} ${subject.id}`;
}

export function nameOf(author: Author): string {
  return author ? (author.name ?? `${author.type} ${author.id}`) : 'Unknown author';
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}

export function fullTime(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export function pointLabel(point: string): string {
  const [, kind, rest] = /^(\w+):(.+)$/.exec(point) ?? [];
  if (!kind) return label(point);
  return kind === 'draft' || kind === 'live'
    ? `${label(kind)} at ${fullTime(rest)}`
    : `${label(kind)} ${rest}`;
}

export function valueText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value, null, 2);
}

/** A time as a `datetime-local` input takes it, in the reader's zone. */
export function localTime(time: string | number | undefined): string {
  const date = new Date(time ?? NaN);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
