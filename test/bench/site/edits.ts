import { createHash } from 'node:crypto';
import type { Diff } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import { shuffle } from '../harness/shuffle.js';
import { MEGABYTE } from '../report/row.js';

const BLOCKS = 5_000;

/** Writes one state of an article. */
type Write = (manager: EntityManager, article: number) => Promise<unknown>;

/** A large edit to compare, and what its diff must say. */
export interface Edit {
  name: string;
  before: Write;
  after: Write;
  isRight(diff: Diff): boolean;
}

/** 27 words of seven letters: about 200 bytes. */
function sentence(seed: string): string {
  const bytes = createHash('shake256', { outputLength: 27 * 7 })
    .update(seed)
    .digest();
  const letters = String.fromCharCode(...bytes.map((byte) => 97 + (byte % 26)));
  return letters.match(/.{7}/g)!.join(' ');
}

/** Paragraphs that come to 1 MB when they are written in a format. */
function paragraphs(seed: string, format: Format): string[] {
  const count = Math.ceil(MEGABYTE / format.render([sentence(seed)]).join('').length);
  return Array.from({ length: count }, (_, index) => sentence(`${seed} ${index}`));
}

interface Format {
  render(texts: string[]): string[];
  sql: string;
}

const TEXT: Format = {
  render: (texts) => texts.map((text) => `<p>${text}</p>`),
  sql: `UPDATE article SET text = array_to_string($2::text[], '') WHERE id = $1`,
};

const JSON_DOCUMENT: Format = {
  render: (texts) =>
    texts.map((text) => JSON.stringify({ type: 'paragraph', content: [{ type: 'text', text }] })),
  sql: `UPDATE article SET json = jsonb_build_object('type', 'doc', 'content', $2::text[]::jsonb[]) WHERE id = $1`,
};

function document(format: Format, seed: string, change = (texts: string[]) => texts): Write {
  return (manager, id) => manager.query(format.sql, [id, format.render(change(paragraphs(seed, format)))]);
}

/** The edits are far apart, so that the comparison cannot skip what lies between them. */
function changeTwoWords(texts: string[]): string[] {
  return texts.with(1, `first ${texts[1]}`).with(-2, `${texts.at(-2)} last`);
}

const addBlocks: Write = (manager, id) =>
  manager.query(
    `INSERT INTO section ("articleId", position, body) SELECT $1, place, $2 FROM generate_series(1, ${BLOCKS}) place`,
    [id, sentence('block')],
  );

function reorder(change: (places: number[]) => number[]): Write {
  const places = Array.from({ length: BLOCKS }, (_, index) => index + 1);
  const sql = 'UPDATE section SET position = ($2::integer[])[position] WHERE "articleId" = $1';
  return (manager, id) => manager.query(sql, [id, change(places)]);
}

const isReplaced = ({ fields }: Diff): boolean => fields[0].isReplaced === true;

export const EDITS: Edit[] = [
  {
    name: '1 MB of text, two words added',
    before: document(TEXT, 'old'),
    after: document(TEXT, 'old', changeTwoWords),
    isRight: ({ fields }) => fields[0].words!.filter(({ change }) => change !== 'unchanged').length === 2,
  },
  {
    name: '1 MB of text, rewritten',
    before: document(TEXT, 'old'),
    after: document(TEXT, 'new'),
    isRight: isReplaced,
  },
  {
    name: '1 MB of JSON, two words added',
    before: document(JSON_DOCUMENT, 'old'),
    after: document(JSON_DOCUMENT, 'old', changeTwoWords),
    isRight: (diff) => diff.fields[0].paths!.length === 2 && !isReplaced(diff),
  },
  {
    name: '1 MB of JSON, rewritten',
    before: document(JSON_DOCUMENT, 'old'),
    after: document(JSON_DOCUMENT, 'new'),
    isRight: isReplaced,
  },
  {
    name: '5,000 blocks, the first moved to the end',
    before: addBlocks,
    after: reorder((places) => [BLOCKS, ...places.slice(0, -1)]),
    isRight: ({ children }) => children.length === 1 && children[0].position?.to === BLOCKS,
  },
  {
    name: '5,000 blocks, shuffled',
    before: addBlocks,
    after: reorder((places) => shuffle(places, 1, 0)),
    isRight: ({ children }) => children.length > 0.9 * BLOCKS && children.every(({ position }) => position),
  },
];
