import { Snapshot, SnapshotItem } from 'nestjs-snapshots';
import { releaseFactory, snapshotFactory, snapshotItemFactory } from 'nestjs-snapshots/testing';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { seedPage } from '../support/site.js';

const fieldsOf = (value: object) => Object.keys(value).sort();

it('builds objects with the fields that the services return', async () => {
  const app = await boot();
  const { snapshot } = await app.publishing.publish((await seedPage(app)).page);
  const built = snapshotFactory().build();

  expect(fieldsOf(releaseFactory().build())).toEqual(
    fieldsOf(await app.releases.create({ number: '1.0.0' })),
  );
  expect(fieldsOf(built)).toEqual(fieldsOf(snapshot));
  expect(fieldsOf(built.items[0])).toEqual(fieldsOf(snapshot.items[0]));
  expect([built.constructor, built.items[0].constructor]).toEqual([Snapshot, SnapshotItem]);
});

it('numbers releases in order, in each factory apart, and lays given values over the defaults', () => {
  const releases = releaseFactory({ message: 'Notes', copied: true });
  expect(releases.buildList(2, (index) => ({ copied: index === 1, message: undefined }))).toMatchObject([
    { id: '1', number: '1.0.0', message: 'Notes', copied: false },
    { id: '2', number: '1.1.0', message: 'Notes', copied: true },
  ]);
  expect(releases.build({ number: 'v3.0.0' }).number).toBe('3.0.0');
  expect(releaseFactory().build().number).toBe('1.0.0');
  expect(() => releases.build({ number: '3' })).toThrow('is not a semantic version');
});

it("keeps a snapshot's items in step with its origin, id and count", () => {
  const snapshots = snapshotFactory();
  const origin = { type: 'Block', id: 7, title: 'Intro' };
  expect(snapshots.build({ origin })).toMatchObject({
    itemCount: 1,
    items: [{ ...origin, snapshotId: '1' }],
  });
  expect(snapshots.build({ items: snapshotItemFactory({ type: 'Image' }).buildList(2) })).toMatchObject({
    itemCount: 2,
    items: [1, 2].map((id) => ({ type: 'Image', id, snapshotId: '2' })),
  });
  const event = snapshots.build({ origin: null });
  expect([event.isEvent(), event.items]).toEqual([true, []]);
});

it('refuses a value that the product does not have', () => {
  for (const factory of [releaseFactory, snapshotFactory, snapshotItemFactory]) {
    expect(() => factory().build({ mesage: 'a' } as never)).toThrow('has no option "mesage"');
    expect(() => factory({ mesage: 'a' } as never).build()).toThrow('has no option "mesage"');
  }
});
