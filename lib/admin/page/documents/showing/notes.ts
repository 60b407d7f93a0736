import { say } from '../../say.js';
import type { Block, Traits } from '../blocks.js';
import type { Piece, Row } from '../comparing/rows.js';
import { kindOf, nameOf, placeOf, quotable } from './names.js';

interface TraitChange {
  name: string;
  from?: string;
  to?: string;
}

const MOST_NOTES = 8;
const LONGEST_QUOTE = 60;

/** Of a long value, the part before the first difference is cut down to this length. */
const LEAD_IN = 100;

/** Sentences for the changes of a row that its text does not show. */
export function notesOf({ change, block, earlier, pieces = [] }: Row): string[] {
  const notes = [
    ...(change === 'movedAway' || change === 'movedHere' ? [say(`document.${change}`)] : []),
    ...(earlier ? blockNotes(earlier, block) : []),
    ...new Set(splitNotes(pieces)),
    ...formatNotes(pieces),
  ];
  if (notes.length <= MOST_NOTES + 1) return notes;
  return [...notes.slice(0, MOST_NOTES), say('document.moreNotes', { count: notes.length - MOST_NOTES })];
}

function blockNotes(earlier: Block, block: Block): string[] {
  const notes: string[] = [];
  if (kindOf(earlier) !== kindOf(block)) {
    notes.push(say('document.kindChanged', { from: kindOf(earlier), to: kindOf(block) }));
  }
  if (placeOf(earlier) !== placeOf(block)) {
    notes.push(say('document.placeChanged', { from: placeOf(earlier), to: placeOf(block) }));
  } else if (Boolean(earlier.marker) !== Boolean(block.marker)) {
    notes.push(say(block.marker ? 'document.itemStarted' : 'document.itemJoined'));
  }
  const isHeading = earlier.kind === 'heading' || block.kind === 'heading';
  const changes = traitChanges(earlier.traits, block.traits).filter(
    ({ name }) => !(isHeading && name === 'level'),
  );
  return [...notes, ...changes.map(attributeNote)];
}

function splitNotes(pieces: Piece[]): string[] {
  const splits = pieces.filter(({ kind }) => kind === 'split');
  return splits.map(({ change }) => say(change === 'added' ? 'document.split' : 'document.joined'));
}

/** Neighbouring pieces with the same change get one note. */
function formatNotes(pieces: Piece[]): string[] {
  const runs: { change: TraitChange; text: string }[] = [];
  let open = new Map<string, (typeof runs)[number]>();
  for (const piece of pieces.filter(({ change }) => change === 'kept')) {
    const stillOpen: typeof open = new Map();
    for (const change of piece.earlierTraits ? traitChanges(piece.earlierTraits, piece.traits) : []) {
      const key = JSON.stringify(change);
      const run = open.get(key) ?? { change, text: '' };
      if (!open.has(key)) runs.push(run);
      if (piece.kind === 'text') run.text += piece.text;
      stillOpen.set(key, run);
    }
    open = stillOpen;
  }
  return runs.map(({ change, text }) => (text === '' ? attributeNote(change) : formatNote(change, text)));
}

function traitChanges(before: Traits, after: Traits): TraitChange[] {
  const names = new Set([...before.keys(), ...after.keys()]);
  // The attributes of a format, such as `link.target`, come and go with it.
  const comesWithFormat = (name: string): boolean => {
    const [format] = name.split('.', 1);
    return format !== name && before.has(format) !== after.has(format);
  };
  return [...names]
    .filter((name) => before.get(name) !== after.get(name) && !comesWithFormat(name))
    .map((name) => ({ name, from: before.get(name), to: after.get(name) }));
}

function attributeNote(change: TraitChange): string {
  const { name, from, to } = change;
  if (name === 'checked' && from && to) return say(to === 'true' ? 'document.ticked' : 'document.unticked');
  if (name === 'checked') return say(to ? 'document.taskAdded' : 'document.taskRemoved');
  return say(`document.attribute.${verbOf(change)}`, holesOf(change));
}

function formatNote(change: TraitChange, text: string): string {
  const holes = { ...holesOf(change), text: quotable(text.trim() || text, LONGEST_QUOTE) };
  return say(`document.format.${verbOf(change)}`, holes);
}

function verbOf({ from, to }: TraitChange): 'changed' | 'set' | 'cleared' | 'added' | 'removed' {
  if (from && to) return 'changed';
  if (to) return 'set';
  if (from) return 'cleared';
  return to === undefined ? 'removed' : 'added';
}

function holesOf({ name, from = '', to = '' }: TraitChange): Record<'name' | 'from' | 'to', string> {
  let same = 0;
  while (same < from.length && from[same] === to[same]) same++;
  const nearDifference = (value: string): string =>
    quotable(same > LEAD_IN ? `…${value.slice(same - LEAD_IN)}` : value);
  return { name: nameOf(name), from: nearDifference(from), to: nearDifference(to) };
}
