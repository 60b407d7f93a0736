import { setTimeout as sleep } from 'node:timers/promises';
import { ChangeFeed, type ScheduledJob, Scheduler, ScheduleService } from 'nestjs-snapshots';
import { DataSource, type EntityManager } from 'typeorm';
import { expect, it, onTestFinished } from 'vitest';
import { type Application, emptyDatabase, type Setup } from '../../support/application.js';
import { draftPage, EDITOR_A, heard, statesOf } from '../../support/scenes.js';
import { Image, Page, SITE } from '../../support/site.js';

/** A library that keeps its transaction in the async context. */
export interface Library {
  /** Joins the open transaction, or begins one. */
  transact<Result>(work: () => Promise<Result>): Promise<Result>;
  /** The manager that the library gives the running code. */
  current(): EntityManager;
}

export interface Transacting extends Library {
  app: Application;
}

/** Its timers have the async context of the call that has made the schedule. */
class Timers extends Scheduler {
  private run: (id: string) => Promise<void>;

  async start(run) {
    this.run = run;
  }

  async add(job: ScheduledJob) {
    void sleep(job.runAt.getTime() - Date.now() + 20).then(() => this.run(job.id));
  }

  async remove() {}

  async stop() {}
}

/** The captions that the application's own work sees, inside and after transactions that commit and that fail. */
async function ownWork({ transact, current }: Library): Promise<string[][]> {
  const seen: string[][] = [];
  const look = async () =>
    void seen.push(
      (await current().find(Image, { order: { caption: 'ASC' } })).map(({ caption }) => caption),
    );
  const add = (caption: string) => transact(() => current().save(Image, { caption }));
  const failing = async () => {
    await add('taken back');
    await look();
    throw new Error('Taken back.');
  };
  await transact(() => Promise.all([add('a'), add('b')]));
  await expect(transact(failing)).rejects.toThrow('Taken back.');
  await Promise.allSettled([add('c'), transact(() => add('d').then(() => Promise.reject(new Error())))]);
  await look();
  return seen;
}

/** The rules that hold with every such library. */
export function itWorksInTransactions(
  start: (setup?: Setup) => Promise<Transacting>,
  startAlone: (dataSource: DataSource) => Promise<Library>,
): void {
  const note = ({ current }: Transacting, caption: string) => current().save(Image, { caption });
  const untilNoted = ({ app }: Transacting, caption: string) =>
    expect.poll(() => app.manager.countBy(Image, { caption }), { timeout: 5_000 }).toBe(1);
  /** A service that calls another. The inner call gets a copy of the context, which the library never clears. */
  const nested = ({ transact }: Transacting, work: () => Promise<unknown>) => transact(() => transact(work));

  it("leaves the application's transactions as they are without the module", async () => {
    const dataSource = new DataSource({
      type: 'postgres',
      url: await emptyDatabase(),
      entities: SITE,
      synchronize: true,
    });
    await dataSource.initialize();
    onTestFinished(() => dataSource.destroy());
    const alone = await ownWork(await startAlone(dataSource));
    expect(alone).toEqual([
      ['a', 'b', 'taken back'],
      ['a', 'b', 'c'],
    ]);

    const library = await start();
    expect(await library.app.authors.run(EDITOR_A, () => ownWork(library))).toEqual(alone);
  });

  it("joins the library's transaction, and is rolled back with it", async () => {
    const { app, transact, current } = await start();
    const { page } = await draftPage(app);
    const published = heard(app, 'content.published');
    const failing = transact(async () => {
      await current().update(Page, page.id, { title: 'new' });
      await app.publishing.publish(page);
      expect(await statesOf(app, page)).toEqual(['published']);
      throw new Error('Taken back.');
    });
    await expect(failing).rejects.toThrow('Taken back.');
    expect([await statesOf(app, page), published]).toEqual([['draft'], []]);
  });

  it('lets a listener call the module, save a row, and have a transaction of its own', async () => {
    const library = await start({ typeorm: { poolSize: 1 } });
    const { app, transact } = library;
    const { page } = await draftPage(app);
    heard(app, 'content.published', () => note(library, 'at once'));
    heard(app, 'content.published', async () => note(library, (await app.publishing.status(page)).state));
    heard(app, 'content.published', async () => {
      const failing = transact(() => note(library, 'taken back').then(() => Promise.reject(new Error())));
      await failing.catch(() => note(library, 'after a rollback'));
    });

    await app.authors.run(EDITOR_A, () => nested(library, () => app.publishing.publish(page)));
    for (const caption of ['at once', 'published', 'after a rollback']) await untilNoted(library, caption);
    expect(await app.manager.countBy(Image, { caption: 'taken back' })).toBe(0);
  });

  it('keeps a write, and records it, if a plain emit is the last step of its transaction', async () => {
    const library = await start();
    const { app, current } = library;
    const { page } = await draftPage(app);
    heard(app, 'snapshot.created', () => note(library, 'heard'));
    const save = async () => {
      await current().update(Page, page.id, { title: 'saved' });
      app.events.emit('formSubmitted.save', { record: page });
    };

    await app.authors.run(EDITOR_A, () => nested(library, save));
    await untilNoted(library, 'heard');
    expect((await app.history.snapshots(page)).items).toMatchObject([{ author: EDITOR_A }]);
    expect(await app.manager.countBy(Page, { title: 'saved' })).toBe(1);
  });

  it('records an event that is awaited inside the transaction', async () => {
    const { app, transact, current } = await start();
    const { page } = await draftPage(app);
    await transact(async () => {
      await current().update(Page, page.id, { title: 'saved' });
      await app.events.emitAsync('formSubmitted.save', { record: page });
      expect((await app.history.snapshots(page)).items).toHaveLength(1);
    });
  });

  it('serves work that has outlived its transaction', async () => {
    const library = await start();
    const { page } = await draftPage(library.app);
    const { promise: ended, resolve: end } = withResolvers();
    let late: Promise<unknown>;
    await nested(library, async () => void (late = ended.then(() => library.app.publishing.publish(page))));
    end();
    await late;
    expect(await statesOf(library.app, page)).toEqual(['published']);
  });

  it('keeps a subscriber of the feed out of the transaction in which it was added', async () => {
    const library = await start();
    const { app } = library;
    const subscribeAndFail = async () => {
      await app.nest
        .get(ChangeFeed)
        .subscribe('notes', () => app.stages.run('draft', () => note(library, 'fed')));
      throw new Error('Taken back.');
    };
    await expect(nested(library, subscribeAndFail)).rejects.toThrow('Taken back.');
    await app.stages.writeLive(() => app.manager.insert(Page, { title: 'live' }));
    await untilNoted(library, 'fed');
  });

  it('keeps a schedule out of the transaction in which it was made', async () => {
    const providers = [{ provide: Scheduler, useClass: Timers }];
    const library = await start({ options: { scheduling: true, providers } });
    const { app } = library;
    const { page } = await draftPage(app);
    heard(app, 'content.published', () => note(library, 'on time'));
    const at = new Date(Date.now() + 500);
    await nested(library, () => app.nest.get(ScheduleService).publish(page, { at }));
    await untilNoted(library, 'on time');
  });
}

function withResolvers() {
  let resolve: () => void;
  const promise = new Promise<void>((given) => (resolve = given));
  return { promise, resolve };
}
