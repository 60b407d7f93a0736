import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';

@Entity()
@Versioned({ staged: false, exclude: ['secret'] })
class Member {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @Column('text') secret: string;
}

it('reads an excluded column as null on live, also for an entity that is always live', async () => {
  const { manager, stages } = await boot({ entities: [Member] });
  await manager.insert(Member, { id: 1, name: 'A', secret: 'Hidden' });
  const read = () => manager.createQueryBuilder(Member, 'member').groupBy('member.id').getMany();

  expect(await stages.run('live', read)).toEqual([{ id: 1, name: 'A', secret: null }]);
  expect(await read()).toEqual([{ id: 1, name: 'A', secret: 'Hidden' }]);
});

it('gives an excluded column to getAtSnapshot for the draft alone', async () => {
  const { manager, history } = await boot({ entities: [Member] });
  await manager.insert(Member, { id: 1, name: 'A', secret: 'Hidden' });
  const read = (point) => history.getAtSnapshot(ref(Member, 1), point);

  expect(await read('live')).toMatchObject({ name: 'A', secret: null });
  expect(await read('draft')).toMatchObject({ name: 'A', secret: 'Hidden' });
});

it("gives no excluded column to getAtSnapshot inside the snapshot's own transaction", async () => {
  const app = await boot({ entities: [Member] });
  await app.manager.transaction(async (manager) => {
    await manager.insert(Member, { id: 1, name: 'A', secret: 'Hidden' });
    const { id } = await app.snapshots.createSnapshotFromEvent('Mark', { manager });
    const member = await app.history.getAtSnapshot(ref(Member, 1), { snapshot: id }, { manager });
    expect(member).toMatchObject({ name: 'A', secret: null });
  });
});
