import { BadRequestException, NotFoundException } from '@nestjs/common';
import type { Point } from 'nestjs-snapshots';
import { ENTITIES, type Kind } from './entities.js';

export type Input = Record<string, unknown> | undefined;

export type Fields = Record<string, string | null>;

const LINE = { pattern: /^[^\0\n]{1,200}$/, expected: 'one line of 1 to 200 characters' };
const TEXT = { pattern: /^[^\0]*$/, expected: 'text', optional: true };

const FIELDS: Record<Kind, Record<string, typeof LINE & { optional?: boolean }>> = {
  pages: {
    title: LINE,
    slug: { pattern: /^[a-z0-9-]{1,80}$/, expected: 'lower-case letters, digits and hyphens' },
  },
  blocks: {
    heading: LINE,
    text: TEXT,
    details: TEXT,
    language: { pattern: /^(en|de|)$/, expected: 'en, de, or empty for both', optional: true },
  },
  galleries: { name: LINE },
  images: { caption: LINE, colour: { pattern: /^#[0-9a-f]{6}$/i, expected: 'like #4f86a8', optional: true } },
};

/** The fields of a form or a JSON body that an editor may set. Any others are left out. */
export function fieldsOf(kind: Kind, input: Input, isNew: boolean): Fields {
  const fields: Fields = {};
  for (const [name, { pattern, expected, optional }] of Object.entries(FIELDS[kind])) {
    const value = input?.[name];
    if (value === undefined && (optional || !isNew)) continue;
    if (typeof value !== 'string' || !pattern.test(value))
      throw new BadRequestException(`${name} must be ${expected}.`);
    // Browsers send line breaks as CRLF, which would make an untouched text a change.
    fields[name] = value.replaceAll('\r\n', '\n');
  }
  if (fields.language === '') fields.language = null;
  if (Object.keys(fields).length > 0) return fields;
  throw new BadRequestException(`Give ${Object.keys(FIELDS[kind]).join(' or ')}.`);
}

export function idOf(value: unknown, name = 'id'): number {
  if (/^\d{1,9}$/.test(String(value))) return Number(value);
  throw new BadRequestException(`${name} must be the id of a record.`);
}

/** A point as the sample's addresses write it: `draft`, `live`, a snapshot's id, a release's number or `batch-7`. */
export function pointOf(value: unknown, name: string): Point {
  const text = String(value);
  if (text === 'draft' || text === 'live') return text;
  if (/^\d+$/.test(text)) return { snapshot: text };
  if (/^batch-\d+$/.test(text)) return { batch: text.slice('batch-'.length) };
  if (/^v?\d+\./.test(text)) return { release: text };
  throw new BadRequestException(
    `${name} must be draft, live, the id of a snapshot, the number of a release, or batch- and the id of a batch.`,
  );
}

export const IdPipe = { transform: (value: unknown): number => idOf(value) };

export const KindPipe = {
  transform(value: string): Kind {
    if (Object.hasOwn(ENTITIES, value)) return value as Kind;
    throw new NotFoundException(`There are ${Object.keys(ENTITIES).join(', ')}, but no ${value}.`);
  },
};
