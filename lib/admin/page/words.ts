import type { Author, Batch, Change, Subject } from '../api/shapes.js';
import { titleText } from './documents/title-text.js';
import { say } from './say.js';
import { SETUP } from './setup.js';

let labels = new Map<string, string>();

/** Takes the application's labels from the session. */
export function setLabels(given: unknown): void {
  labels = new Map(Object.entries((given ?? {}) as Record<string, string>));
}

/** `metaTitle` as "Meta title". */
export function readable(name: string): string {
  const words = name
    .replace(
      /([a-z0-9])([A-Z])(?=[a-z])/g,
      (_, before: string, first: string) => `${before} ${first.toLowerCase()}`,
    )
    .replaceAll('_', ' ');
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function typeLabel(type: string): string {
  return labels.get(type) ?? readable(type);
}

/** `seo.metaTitle` as "Seo › Meta title", unless it has a label. A foreign key goes by its relation's. */
export function fieldLabel(type: string, property: string, relation = property): string {
  const own = labels.get(`${type}.${property}`) ?? labels.get(`${type}.${relation}`);
  if (own) return own;
  const [last, ...outer] = relation.split('.').reverse();
  return outer.length > 0
    ? `${fieldLabel(type, outer.reverse().join('.'))} › ${readable(last)}`
    : readable(last);
}

const TITLE_LENGTH = 120;

/** A title may be a whole paragraph, or missing. */
export function titleOf({ type, id, title: stored }: Subject): string {
  const title = stored && titleText(stored);
  if (!title?.trim()) return say('name.untitled', { type: typeLabel(type), id });
  const characters = [...title.slice(0, TITLE_LENGTH * 2 + 1)];
  return characters.length > TITLE_LENGTH ? `${characters.slice(0, TITLE_LENGTH).join('')}…` : title;
}

/** A record's title in quotes. */
export function quoted(subject: Subject): string {
  return say('dialog.name', { title: titleOf(subject) });
}

/** The review of one record goes by that record too. */
export function batchTitle({ name, subject }: Batch): string {
  return subject ? say('review.of', { name, title: titleOf(subject) }) : name;
}

/** A record within a sentence, such as: block “Welcome”. A label is kept as the application wrote it. */
export function mention(subject: Subject): string {
  const type = labels.get(subject.type) ?? readable(subject.type).toLowerCase();
  return subject.title?.trim()
    ? say('name.titled', { type, title: titleOf(subject) })
    : say('name.untitled', { type, id: subject.id });
}

/** Such as: Title, Address of page “Home”. With no fields, the record alone. */
export function fieldsMention(subject: Subject, properties: string[]): string {
  const fields = properties.map((property) => fieldLabel(subject.type, property)).join(', ');
  return fields ? say('name.fields', { fields, record: mention(subject) }) : mention(subject);
}

export function keyOf({ type, id }: Pick<Subject, 'type' | 'id'>): string {
  return `${type} ${id}`;
}

export function lowerCase(action: Change['action']): Lowercase<Change['action']> {
  return action.toLowerCase() as Lowercase<Change['action']>;
}

/** Such as: Modified block “Welcome”. */
export function changeText(action: Change['action'], subject: Subject): string {
  return say(`change.${lowerCase(action)}`, { record: mention(subject) });
}

export function nameOf(author: Author): string {
  if (!author) return say('name.unknownAuthor');
  const name = author.name ?? `${author.type} ${author.id}`;
  return author.onBehalfOf
    ? say('name.onBehalfOf', { author: name, person: nameOf(author.onBehalfOf) })
    : name;
}

/** In the reader's time zone. */
export function fullTime(time: string, timeStyle: 'short' | 'medium' | 'long' = 'short'): string {
  const date = new Date(time);
  return Number.isNaN(date.getTime())
    ? time
    : date.toLocaleString(SETUP.language, { dateStyle: 'medium', timeStyle });
}

/** A date with no time is the same day in every zone. */
export function fullDate(day: string): string {
  const date = new Date(`${day}T00:00:00Z`);
  return Number.isNaN(date.getTime())
    ? day
    : date.toLocaleDateString(SETUP.language, { dateStyle: 'medium', timeZone: 'UTC' });
}

/** A point's name as a heading, or with `point.inText`, within a sentence. */
export function pointLabel(point: string, style: 'point' | 'point.inText' = 'point'): string {
  if (point === 'draft' || point === 'live' || point === 'baseline') return say(`${style}.${point}`);
  const [, kind, rest] = /^(\w+):([^~]+)/.exec(point) ?? [];
  if (kind === 'snapshot') return say(`${style}.snapshot`, { id: rest });
  if (kind === 'release') return say(`${style}.release`, { number: rest });
  if (kind === 'draft' || kind === 'live')
    return say(`${style}.${kind}At`, { time: fullTime(rest, 'medium') });
  return point;
}

export function pointInText(point: string): string {
  return pointLabel(point, 'point.inText');
}

/** A time as a `datetime-local` input takes it, in the reader's zone. */
export function localTime(time: string | number | undefined): string {
  const date = new Date(time ?? NaN);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
