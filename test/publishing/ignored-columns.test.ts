import { Owns, type Point, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { revisionsOf } from '../support/observations.js';

@Entity()
@Versioned({ ignore: ['search'] })
class Guide {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @Column('tsvector', { nullable: true }) search: string | null;
  @VersionColumn() version: number;
  @UpdateDateColumn() updatedAt: Date;
  @Owns() @OneToMany(() => Tip, (tip) => tip.guide) tips: Relation<Tip>[];
}

@Entity()
@Versioned()
class Tip {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') text: string;
  @ManyToOne(() => Guide, (guide) => guide.tips) guide: Relation<Guide>;
}

const GUIDE = ref(Guide, 1);

async function open() {
  const app = await boot({ entities: [Guide, Tip] });
  await app.sql(`
    CREATE FUNCTION index_tips() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
      UPDATE guide SET version = version + 1, "updatedAt" = clock_timestamp(),
        search = (SELECT to_tsvector('simple', string_agg(text, ' ')) FROM tip WHERE "guideId" = guide.id);
      RETURN NULL;
    END $$;
    CREATE TRIGGER index_tips AFTER INSERT OR UPDATE OR DELETE ON tip FOR EACH ROW EXECUTE FUNCTION index_tips()`);
  await app.manager.save(Guide, { title: 'Harbour' });
  await app.publishing.publish(GUIDE);
  const addTip = async (text: string) =>
    ref(Tip, (await app.manager.save(Tip, { text, guide: { id: 1 } })).id);
  const onLive = (point: Point = 'live') =>
    app.stages.run(point, () => app.manager.findOneBy(Guide, { id: 1 }));
  const words = async (point?: Point) => (await onLive(point)).search?.match(/[a-z]+/g) ?? [];
  return { app, addTip, onLive, words };
}

describe('an ignored column that a trigger fills from owned rows', () => {
  it('goes live with an added row, and without a removed one', async () => {
    const { app, addTip, onLive, words } = await open();
    const { version, updatedAt } = await onLive();
    await addTip('ferry');
    expect(await words()).toEqual([]);

    const { etag, changeCount } = await app.publishing.publish(GUIDE);
    expect([await words(), changeCount]).toEqual([['ferry'], 1]);
    expect(await app.publishing.status(GUIDE)).toMatchObject({ state: 'published', etag });
    expect(await onLive()).toMatchObject({ version, updatedAt });
    expect(await revisionsOf(app, GUIDE, 'title')).toEqual(['CREATED Harbour']);

    await app.manager.delete(Tip, 1);
    await app.publishing.publish(GUIDE);
    expect(await words()).toEqual([]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('goes live with an earlier edit of the owner, with the row alone, and with a batch', async () => {
    const { app, addTip, onLive, words } = await open();
    await app.manager.update(Guide, 1, { title: 'Port' });
    await addTip('a');
    const { snapshot } = await app.publishing.publish(GUIDE);
    expect([await words(), (await onLive()).title, snapshot.itemCount]).toEqual([['a'], 'Port', 2]);

    await app.publishing.publish(await addTip('b'));
    expect(await words()).toEqual(['a', 'b']);

    await addTip('c');
    const { id } = await app.batches.create({ name: 'Tips' });
    await app.batches.add(id, GUIDE);
    await app.batches.publish(id);
    expect(await words()).toEqual(['a', 'b', 'c']);
  });

  it("keeps a held row's words out of the owner's own change, and out of its first publish", async () => {
    const { app, addTip, onLive, words } = await open();
    await app.publishing.publish(await addTip('a'));
    const held = await addTip('held');
    await app.manager.update(Guide, 1, { title: 'Port' });
    await app.publishing.publish(GUIDE, { except: [held] });
    expect([await words(), (await onLive()).title]).toEqual([['a'], 'Port']);

    await app.publishing.unpublish(GUIDE);
    await app.publishing.publish(GUIDE, { except: [held] });
    expect(await words()).toEqual([]);
  });

  it('is in a preview as its publish would leave it', async () => {
    const { app, addTip, words } = await open();
    await addTip('a');
    const { id } = await app.batches.create({ name: 'Tips' });
    await app.batches.add(id, GUIDE);
    expect([await words({ batch: id }), await words()]).toEqual([['a'], []]);
    await app.batches.publish(id);

    const except = [await addTip('held')];
    await app.manager.update(Guide, 1, { title: 'Port' });
    const { token } = await app.previews.create({ record: GUIDE, except });
    expect(await words({ preview: token })).toEqual(['a']);
  });

  it('goes back with live, to a release or to an earlier publish', async () => {
    const { app, addTip, words } = await open();
    const { snapshot } = await app.publishing.publish(await addTip('a'));
    await app.releases.create({ number: '1.0.0' });
    await addTip('withdrawn');

    for (const goBack of [
      () => app.releases.restore('1.0.0', { to: 'live' }),
      () => app.publishing.publish(GUIDE, { from: { snapshot: snapshot.id }, force: true }),
    ]) {
      await app.publishing.publish(GUIDE);
      expect(await words()).toEqual(['a', 'withdrawn']);
      await goBack();
      expect(await words()).toEqual(['a']);
    }
  });

  it('goes live with a publish that has nothing else to do, once a held row is discarded', async () => {
    const { app, addTip, words } = await open();
    const [, held] = [await addTip('a'), await addTip('held')];
    await app.publishing.publish(GUIDE, { except: [held] });
    await app.publishing.revertToLive(GUIDE);
    expect(await words({ preview: (await app.previews.create({ record: GUIDE })).token })).toEqual(['a']);

    const { changeCount, snapshot, etag } = await app.publishing.publish(GUIDE);
    expect([await words(), changeCount, snapshot]).toEqual([['a'], 0, null]);
    expect(await app.publishing.publish(GUIDE)).toMatchObject({ state: 'published', etag });
    expect(await doctor(app).check()).toEqual([]);
  });

  it('is no entry of the log', async () => {
    const { app, addTip } = await open();
    await app.publishing.publish(await addTip('a'));
    const { items } = await app.history.log({ action: 'PUBLISHED' });
    expect(items.map(({ subject }) => subject.type)).toEqual(['Tip', 'Guide']);
  });

  it('tells nothing of a row that is held or pending', async () => {
    const { app, addTip, words } = await open();
    const [, held] = [await addTip('a'), await addTip('held')];
    await app.publishing.publish(GUIDE, { except: [held] });
    await app.publishing.publish(await addTip('b'));
    expect(await words()).not.toContain('held');

    await app.publishing.publish(GUIDE);
    expect(await words()).toEqual(['a', 'b', 'held']);
  });
});
