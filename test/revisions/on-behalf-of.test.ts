import { ChangeFeed, ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { erase, schedules, tablesHolding } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { publishedPage, shareApplication } from '../support/scenes.js';
import { Image, Page, SITE } from '../support/site.js';

const user = (id: string) => ({ type: 'User', id, name: `Name of ${id}` });
const agentOf = (id: string, agent = 'agent') => ({ type: 'Agent', id: agent, onBehalfOf: user(id) });

describe('an author that works on behalf of another', () => {
  const app = shareApplication({ entities: SITE, options: { scheduling: true } });
  const retitle = (author, page: Page, title: string) =>
    app.authors.run(author, () => app.manager.update(Page, page.id, { title }));

  /** Leaves the author, with a context, in each table that has one. */
  const doAll = (author, number: string) =>
    app.authors.run(
      author,
      async () => {
        const { page } = await publishedPage(app);
        await app.releases.create({ number });
        await app.batches.create({ name: 'Batch' });
        await app.previews.create({ record: page });
        return { page, schedule: await schedules(app).unpublish(page, { at: new Date('2999-01-01') }) };
      },
      { context: { reason: `reason ${number}` } },
    );

  it('is stored with its known fields, and comes back wherever an author does', async () => {
    const given = { type: 'Agent', id: 'agent', onBehalfOf: { ...user('7'), id: 7, passwordHash: 'x' } };
    const { page, schedule } = await doAll(given, '1.0.0');

    const authors = [
      (await app.history.revisions(page)).items[0].author,
      (await app.history.snapshots(page)).items[0].author,
      (await app.history.timeline(page)).items[0].author,
      (await app.history.log({ record: page, action: 'PUBLISHED' })).items[0].author,
      (await app.publishing.status(page)).publisher,
      (await app.nest.get(ChangeFeed).read()).items.at(-1).author,
      schedule.author,
    ];
    expect(authors).toEqual(authors.map(() => agentOf('7')));
  });

  it('is found by a filter for either, and by one for both', async () => {
    const { page } = await publishedPage(app);
    const authors = [user('ann'), agentOf('ann', 'a1'), agentOf('bob', 'a1'), agentOf('ann', 'ann')];
    for (const [index, author] of authors.entries()) {
      await retitle(author, page, `Title ${index}`);
      await app.authors.run(author, () => app.dispatcher.trigger('formSubmitted.save', { record: page }));
    }
    const cases: [unknown, number[]][] = [
      ['ann', [3, 1, 0]],
      ['a1', [2, 1]],
      [{ type: 'User', id: 'bob' }, [2]],
      [{ name: 'Name of bob' }, [2]],
      [agentOf('ann', 'a1'), [1]],
      [{ onBehalfOf: { id: 'ann' } }, [3, 1]],
    ];
    for (const [author, indexes] of cases as [string, number[]][]) {
      const lists = [
        await app.history.log({ author }),
        await app.history.log({ author, record: page }),
        await app.history.timeline(page, { author }),
        await app.history.snapshots(page, { author }),
        await app.history.revisions(page, { author }),
      ];
      for (const { items } of lists)
        expect(items.map((item) => item.author)).toEqual(indexes.map((index) => authors[index]));
    }

    const first = await app.history.log({ author: 'ann', limit: 2 });
    const { items: rest } = await app.history.log({ author: 'ann', cursor: first.next });
    expect([...first.items, ...rest].map(({ subject }) => subject.title.at(-1))).toEqual(['3', '1', '0']);
  });

  it('has an entry of its own in the timeline for each person', async () => {
    const { page, image } = await publishedPage(app);
    await retitle(agentOf('cy'), page, 'For Cy');
    await app.authors.run(agentOf('di'), () => app.manager.update(Image, image.id, { caption: 'For Di' }));

    const { items } = await app.history.timeline(page, { limit: 2 });
    expect(items.map(({ author }) => author)).toEqual([agentOf('di'), agentOf('cy')]);
  });

  it('keeps only the agent when the person is erased, and nobody when the agent is', async () => {
    const { page } = await doAll(agentOf('erased-person', 'erased-agent'), '2.0.0');
    expect((await tablesHolding(app, 'erased-person')).length).toBeGreaterThanOrEqual(8);

    expect((await erase(app).author(user('erased-person'))).count).toBeGreaterThan(0);
    expect(await tablesHolding(app, 'erased-person')).toEqual([]);
    expect(await tablesHolding(app, 'reason 2.0.0')).toEqual([]);
    expect((await app.publishing.status(page)).publisher).toEqual({ type: 'Agent', id: 'erased-agent' });

    await retitle(agentOf('ed', 'erased-agent'), page, 'For Ed');
    await erase(app).author({ type: 'Agent', id: 'erased-agent' });
    expect(await tablesHolding(app, 'erased-agent')).toEqual([]);
    expect((await app.history.revisions(page)).items[0].author).toBeNull();
  });

  it('may be named by another program, and is never nested', async () => {
    const { id } = await app.manager.save(Image, { caption: 'a' });
    const writeAs = (author: object) =>
      asAnotherProgram(app.url, async (client) => {
        await client.query(`SELECT set_config('nestjs_snapshots.author', $1, false)`, [author]);
        await client.query(`UPDATE image SET caption = caption || '!' WHERE id = $1`, [id]);
      });
    await writeAs(agentOf('flo'));
    expect((await app.history.revisions(ref(Image, id), { author: 'flo' })).items).toHaveLength(1);

    const nested = { type: 'Job', id: 'job', onBehalfOf: agentOf('flo') };
    await expect(writeAs(nested)).rejects.toThrow('an onBehalfOf of its own');
    const run = (author) => () => app.authors.run(author, () => null);
    await expectRefusal(run(nested), 'INVALID_ARGUMENT', 'an onBehalfOf of its own');
    for (const onBehalfOf of ['flo', {}, { id: 'flo' }, false])
      await expectRefusal(run({ ...nested, onBehalfOf }), 'INVALID_ARGUMENT', 'onBehalfOf is an author too');
    const long = { ...nested, onBehalfOf: user('x'.repeat(10_001)) };
    await expectRefusal(run(long), 'LIMIT_EXCEEDED', "The author's id");
    const filter = { author: { onBehalfOf: {} } };
    await expectRefusal(() => app.history.log(filter), 'INVALID_ARGUMENT', 'author');
  });
});
