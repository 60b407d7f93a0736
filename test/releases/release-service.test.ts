import { Injectable } from '@nestjs/common';
import { OnEvent } from '@nestjs/event-emitter';
import type { ReleaseEvent, ReleasingEvent } from 'nestjs-snapshots';
import { describe, expect, it, vi } from 'vitest';
import { type Application, boot, statementsOf } from '../support/application.js';
import { Page, seedPage } from '../support/site.js';

const titlesAt = async (app: Application, release: string) =>
  (await app.stages.run({ release }, () => app.manager.find(Page, { order: { id: 'ASC' } }))).map(
    (p) => p.title,
  );

describe('numbers', () => {
  it('orders releases as semantic versions, across pages', async () => {
    const { releases } = await boot();
    const ordered =
      '10.0.0 2.0.0 1.10.0 1.9.0 1.0.0 1.0.0-rc.1 1.0.0-beta.11 1.0.0-beta.2 1.0.0-beta 1.0.0-1'.split(' ');
    for (const number of ordered.toSorted()) await releases.create({ number });
    const first = await releases.list({ limit: 6 });
    const second = await releases.list({ limit: 6, cursor: first.next });
    expect([...first.items, ...second.items].map(({ number }) => number)).toEqual(ordered);
    expect(second.next).toBeNull();
  });

  it('offers the next major, minor and patch', async () => {
    const { releases } = await boot();
    expect(await releases.nextNumbers()).toEqual({ major: '1.0.0', minor: '0.1.0', patch: '0.0.1' });
    await releases.create({ number: '1.2.3' });
    expect(await releases.nextNumbers()).toEqual({ major: '2.0.0', minor: '1.3.0', patch: '1.2.4' });
    await releases.create({ number: '2.0.0-rc.1' });
    expect(await releases.nextNumbers()).toEqual({ major: '2.0.0', minor: '2.0.0', patch: '2.0.0' });
  });

  it('takes a leading v and spaces, and refuses a malformed or duplicate number', async () => {
    const { releases } = await boot();
    const created = await releases.create({ number: ' v1.2.0 ' });
    expect(created.number).toBe('1.2.0');
    expect(await releases.byNumber('V1.2.0\n')).toEqual(created);
    for (const number of ['1.2', '01.2.0', '1.2.0.1', 'latest', '', undefined]) {
      await expect(releases.create({ number })).rejects.toMatchObject({
        code: 'INVALID_ARGUMENT',
        message: expect.stringContaining('is not a semantic version'),
      });
    }
    for (const number of ['1.2.0', '1.2.0+build.5']) {
      await expect(releases.create({ number })).rejects.toMatchObject({ code: 'DUPLICATE_RELEASE' });
    }
    const raced = await Promise.allSettled([1, 2, 3].map(() => releases.create({ number: '2.0.0' })));
    expect(raced.map((r) => (r.status === 'rejected' ? r.reason.code : 'made')).sort()).toEqual([
      'DUPLICATE_RELEASE',
      'DUPLICATE_RELEASE',
      'made',
    ]);
    expect((await releases.list()).items).toHaveLength(2);
  });
});

describe('creating', () => {
  it('pins live, the draft or a past point, and keeps its message, metadata and author', async () => {
    const app = await boot();
    const { page } = await seedPage(app, 'First');
    const { snapshot } = await app.publishing.publish(page);
    await app.manager.update(Page, page.id, { title: 'Second' });
    const details = { message: 'Spring', metadata: { channels: ['web'] } };
    const author = { type: 'User', id: '7' };
    await app.authors.run(author, () => app.releases.create({ number: '1.0.0', ...details }));
    await app.releases.create({ number: '1.0.1', from: 'draft' });
    await app.releases.create({ number: '1.0.2', from: { snapshot: snapshot.id } });
    await app.manager.update(Page, page.id, { title: 'Third' });
    await app.publishing.publish(page);

    expect(await Promise.all(['1.0.0', '1.0.1', '1.0.2'].map((n) => titlesAt(app, n)))).toEqual([
      ['First'],
      ['Second'],
      ['First'],
    ]);
    expect(await app.releases.byNumber('1.0.0')).toMatchObject({
      ...details,
      author,
      from: 'live',
      releasedAt: null,
    });
    expect(await app.releases.latest({ from: 'live' })).toMatchObject({ number: '1.0.0' });
    await expect(app.releases.list({ from: 'both' as never })).rejects.toThrow('from must be live or draft');
  });

  it('touches no content, so it succeeds while every table and log is locked', async () => {
    const app = await boot();
    await app.publishing.publish((await seedPage(app)).page);
    await app.dataSource.transaction(async (manager) => {
      await manager.query(
        'LOCK TABLE page, block, gallery, image, snapshots.revision, snapshots.publication',
      );
      await app.releases.create({ number: '1.0.0' });
    });
    expect(await titlesAt(app, '1.0.0')).toEqual(['Home']);
  });

  it.each([false, true])(
    'leaves out a write that began before it and commits after (copy: %s)',
    async (copy) => {
      const app = await boot();
      const { page } = await seedPage(app);
      await app.dataSource.transaction(async (manager) => {
        await manager.update(Page, page.id, { title: 'Late' });
        await app.releases.create({ number: '1.0.0', from: 'draft', copy, manager: app.manager });
      });
      expect(await titlesAt(app, '1.0.0')).toEqual(['Home']);
    },
  );

  it('never shows part of a transaction, and never changes, beside busy writers', async () => {
    const app = await boot();
    await app.sql(`INSERT INTO page (title) SELECT '0' FROM generate_series(1, 6)`);
    let writing = true;
    const writers = [1, 3, 5].map(async (id) => {
      for (let round = 1; writing; round++) {
        await app.dataSource.transaction(async (manager) => {
          for (const each of [id, id + 1]) await manager.update(Page, each, { title: String(round) });
        });
      }
    });
    const seen = new Map<string, string[]>();
    try {
      for (let patch = 0; patch < 12; patch++) {
        const { number } = await app.releases.create({
          number: `1.0.${patch}`,
          from: 'draft',
          copy: patch % 6 === 5,
        });
        seen.set(number, await titlesAt(app, number));
      }
    } finally {
      writing = false;
      await Promise.all(writers);
    }
    for (const [number, titles] of seen) {
      expect([titles[1], titles[3], titles[5]]).toEqual([titles[0], titles[2], titles[4]]);
      expect(await titlesAt(app, number)).toEqual(titles);
    }
    expect(seen.get('1.0.11')).not.toEqual(seen.get('1.0.0'));
  });

  it("holds what the caller's transaction commits, and goes with its rollback", async () => {
    const app = await boot();
    const { page } = await seedPage(app);
    await app.dataSource.transaction(async (manager) => {
      await app.releases.create({ number: '1.0.0', manager });
      await app.publishing.publish(page, { manager });
      expect(await app.stages.run({ release: '1.0.0' }, () => manager.count(Page), { manager })).toBe(1);
    });
    const undone = app.dataSource.transaction(async (manager) => {
      await app.releases.create({ number: '2.0.0' }, { manager });
      throw new Error('Undone');
    });
    await expect(undone).rejects.toThrow('Undone');
    await app.publishing.unpublish(page);

    expect(await titlesAt(app, '1.0.0')).toEqual(['Home']);
    expect(await app.releases.byNumber('2.0.0')).toBeNull();
  });
});

describe('the active release', () => {
  it('refuses writes, costs no statement once known, and is gone when removed', async () => {
    const app = await boot();
    const { page } = await seedPage(app);
    await app.releases.create({ number: '1.0.0', from: 'draft' });
    const inRelease = (work: () => unknown) => app.stages.run({ release: 'v1.0.0' }, work);

    expect(await inRelease(() => app.stages.active())).toEqual({ release: '1.0.0' });
    for (const write of [
      () => app.manager.save(Page, { title: 'New' }),
      () => app.sql(`UPDATE page SET title = 'Raw'`),
      () => app.publishing.publish(page),
      () => app.releases.restore('1.0.0'),
    ]) {
      await expect(inRelease(write)).rejects.toMatchObject({ code: 'READ_ONLY_STAGE' });
    }
    vi.useFakeTimers({ toFake: ['Date'] });
    await titlesAt(app, '1.0.0');
    const statements = await statementsOf(app, () => titlesAt(app, '1.0.0')).finally(() =>
      vi.useRealTimers(),
    );
    expect(statements).toHaveLength(1);

    await app.releases.remove('1.0.0');
    await expect(titlesAt(app, '1.0.0')).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(app.releases.remove('1.0.0')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });
});

describe('releasing', () => {
  @Injectable()
  class Listener {
    readonly heard: string[] = [];
    @OnEvent('release.created') created({ release }: ReleaseEvent) {
      this.heard.push(`created ${release.number}`);
    }
    @OnEvent('release.releasing') releasing({ release, refuse }: ReleasingEvent) {
      this.heard.push(`releasing ${release.number}`);
      if (!release.message) refuse('It has no notes.');
    }
    @OnEvent('release.released') released({ release }: ReleaseEvent) {
      this.heard.push(`released ${release.number}`);
    }
  }

  it('tells listeners once, lets them refuse, and limits latest to what is released', async () => {
    const { releases, nest } = await boot({ providers: [Listener] });
    await releases.create({ number: '1.0.0', message: 'Notes' });
    await releases.create({ number: '2.0.0' });
    expect(await releases.latest({ released: true })).toBeNull();

    const [released, again] = await Promise.all([releases.release('1.0.0'), releases.release('v1.0.0')]);
    await expect(releases.release('2.0.0')).rejects.toMatchObject({
      code: 'REFUSED',
      message: 'It has no notes.',
    });

    expect(released.releasedAt).toBeInstanceOf(Date);
    expect(again).toEqual(released);
    expect(await releases.latest({ released: true })).toEqual(released);
    expect(await releases.latest()).toMatchObject({ number: '2.0.0', releasedAt: null });
    expect(nest.get(Listener).heard).toEqual([
      'created 1.0.0',
      'created 2.0.0',
      'releasing 1.0.0',
      'released 1.0.0',
      'releasing 2.0.0',
    ]);
  });

  it('tells of nothing that was rolled back', async () => {
    const { releases, nest, dataSource } = await boot({ providers: [Listener] });
    const undone = dataSource.transaction(async (manager) => {
      await releases.create({ number: '1.0.0', message: 'Notes', manager });
      await releases.release('1.0.0', { manager });
      throw new Error('Undone');
    });
    await expect(undone).rejects.toThrow('Undone');
    expect(nest.get(Listener).heard).toEqual(['releasing 1.0.0']);
  });
});
