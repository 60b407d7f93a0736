import { isDeepStrictEqual } from 'node:util';
import { type Plan, SnapshotsError } from 'nestjs-snapshots';
import { expect } from 'vitest';
import * as model from '../change-model.js';
import { isSound } from './entities.js';
import type { Call, Entry, Story } from './story.js';

/** Undoes entries of the draft or of live, and compares all that happens with the model. */
async function undoEntries(
  s: Story,
  stage: 'draft' | 'live',
  entries: Entry[],
  call: Call<Plan & { snapshot? }>,
  skips: boolean,
) {
  const before = { ...s.sites };
  const { site: wanted, conflicts } = model.undo(entries, before[stage]);
  const isClean = Object.keys(conflicts).length === 0;
  const isPossible = isSound(wanted, stage);
  const author = stage === 'draft' ? `undoer ${s.number}` : undefined;
  const attempt = (given: object) =>
    s.app.authors.run(author ? { type: 'User', id: author } : null, () =>
      s.attempt((options) => call({ ...options, ...given })),
    );

  let result = await attempt({});
  expect(result instanceof SnapshotsError, `${result['message']} ${JSON.stringify(conflicts)}`).toBe(
    !isClean || !isPossible,
  );
  if (result instanceof SnapshotsError) {
    expect(result.code).toMatch(isClean ? /^(CONFLICT|UNIQUE_CONFLICT|\w+_BLOCKED)$/ : /^CONFLICT$/);
    s.outcomes.note(`${stage}: ${isClean ? 'obstacle' : 'conflict'}`);
    if (!skips) return;
    result = await attempt({ skipConflicts: true });
  }
  if (result instanceof SnapshotsError) {
    // Live's own rules are checked on the whole result, and never skipped.
    expect([stage, isPossible], result.message).toEqual(['live', false]);
    return;
  }

  await s.adopt(result.snapshot, author);
  const after = s.sites[stage];
  expect(s.sites).toEqual({ ...before, [stage]: after });
  expect(result.changeCount).toBe(model.rowsBetween(before[stage], after).length);
  const told = result.conflicts.map(({ subject, properties }) => [
    `${subject.type} ${subject.id}`,
    properties,
  ]);
  expect(told.length > 0).toBe(!isClean || !isPossible);

  if (isPossible && Object.values(conflicts).every((fields) => fields.length > 0)) {
    expect(after).toEqual(wanted);
    expect(Object.fromEntries(told.map(([name, fields]) => [name, [...fields].sort()]))).toEqual(conflicts);
  }
  // What a conflict holds back stays as it was, and nothing gets a third value.
  for (const name of model.rowsBetween(before[stage], after)) {
    expect(name in after, name).toBe(name in wanted);
    for (const field of model.fieldsBetween(before[stage][name], after[name]))
      expect(after[name]?.[field], `${name} ${field}`).toBe(wanted[name]?.[field]);
  }
  if (result.changeCount === 0) return;
  const keepsOthers = !isDeepStrictEqual(after, entries[0].before);
  s.outcomes.note(`${stage}: ${told.length > 0 ? 'skipped' : keepsOthers ? 'kept later work' : 'all back'}`);
  return before[stage];
}

/** Undoes one entry, and then maybe that undo. */
async function undoEntry(s: Story, stage: 'draft' | 'live', age: number, skips: boolean, redoes: boolean) {
  const log = s.logs[stage];
  const undo = (entry: Entry) => {
    const { snapshot } = entry;
    const call = (options) =>
      stage === 'draft'
        ? s.app.history.undo({ snapshot }, options)
        : s.app.publishing.undo(snapshot, options);
    return undoEntries(s, stage, [entry], call, skips);
  };
  const before = log.length > 0 && (await undo(log.at(-1 - (age % log.length))));
  if (!before || !redoes) return;
  await undo(log.at(-1));
  expect(s.sites[stage]).toEqual(before);
  s.outcomes.note(`${stage}: undo undone`);
}

export const UNDOING = {
  undo: (s: Story, age, skips, redoes) => undoEntry(s, 'draft', age, skips, redoes),
  undoOnLive: (s: Story, age, skips, redoes) => undoEntry(s, 'live', age, skips, redoes),
  async undoAuthor(s: Story, by, skips) {
    const author = `${by} ${s.number}`;
    const entries = s.logs.draft.filter((entry) => entry.author === author);
    const call = (options) => s.app.history.undo({ author }, options);
    if ((await undoEntries(s, 'draft', entries, call, skips)) && entries.length > 1)
      s.outcomes.note('author undone');
  },
};
