import type { Status } from 'nestjs-snapshots';
import { expect } from 'vitest';
import * as model from '../site-model.js';
import { ENTITIES } from './entities.js';
import type { Story } from './story.js';

/** The draft, live and all statuses must be as the model has them. */
export async function checkSite(s: Story) {
  const { draft, live } = s;
  s.drafts.push(draft);
  expect(await s.read('draft')).toEqual(draft);
  expect(await s.read('live')).toEqual(live);
  const names = [...s.known];
  const statuses = await s.app.publishing.statuses(names.map(s.ref));
  expect(Object.fromEntries(names.map((name, index) => [name, statuses[index].state]))).toEqual(
    Object.fromEntries(names.map((name) => [name, model.stateOf(draft, live, name)])),
  );
  await checkLists(s, names, statuses);
}

/** The lists of the whole site must say of this story's records what their statuses say. */
async function checkLists(s: Story, names: string[], statuses: Status[]) {
  const told = names.map((name, index) => ({ name, ...statuses[index] }));
  const { items, next } = await s.app.publishing.pending({ limit: 1000 });
  expect(next).toBeNull();
  expect(
    items
      .filter(({ type, id }) => s.known.has(`${type} ${id}`))
      .map(({ type, id, state }) => `${type} ${id} ${state}`)
      .sort(),
  ).toEqual(
    told
      .filter(({ state, isLive }) => (state === 'deleted' ? isLive : state !== 'published'))
      .map(({ name, state }) => `${name} ${state}`)
      .sort(),
  );

  // One entity at a time, which keeps the test quick.
  const [type, entity] = Object.entries(ENTITIES)[s.drafts.length % Object.keys(ENTITIES).length];
  for (const state of ['draft', 'modified', 'published'] as const) {
    const rows = await s.app.manager
      .createQueryBuilder(entity, 'r')
      .where(`r.id BETWEEN ${s.base} AND ${s.base + 9}`)
      .andWhere(s.app.publishing.condition(entity, 'r', state))
      .getMany();
    expect(rows.map(({ id }) => `${type} ${id}`).sort()).toEqual(
      told.flatMap((of) => (of.state === state && of.name.startsWith(type) ? of.name : [])).sort(),
    );
  }
}

export async function checkPending(s: Story, root: string) {
  const asRecord = (name: string) => (name.startsWith('Link') ? model.targetsOf({}, name)[0] : name);
  const pending = model.pendingOf(s.draft, s.live, root).map(asRecord);
  const listed = (await s.app.publishing.getPublishableObjects(s.ref(root))).map(
    ({ type, id }) => `${type} ${id}`,
  );
  // Beyond what is pending, the list names only what was deleted below it.
  expect(listed.filter((name) => pending.includes(name) || name in s.draft).sort()).toEqual(
    [...new Set(pending)].sort(),
  );
  const feed = await s.app.publishing.getActivityFeed(s.ref(root));
  for (const { subject } of feed) expect(listed).toContain(`${subject.type} ${subject.id}`);
}
