import { Controller, Get, Injectable, Sse, UseInterceptors } from '@nestjs/common';
import { OnEvent } from '@nestjs/event-emitter';
import { Test } from '@nestjs/testing';
import { ref, Stage, StageService } from 'nestjs-snapshots';
import { map, Subject, take } from 'rxjs';
import { DataSource } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { EDITOR_A, EDITOR_B } from '../support/scenes.js';
import { Post, shareBlog } from './support/blog.js';
import { text, UnmarkedController } from './support/http.js';

const serve = shareBlog();

describe('a @Stage that cannot take effect stops the boot', () => {
  it('where the module is not imported', async () => {
    @Controller()
    class PagesController {
      @Get()
      @Stage('live')
      list() {}
    }
    const module = await Test.createTestingModule({ controllers: [PagesController] }).compile();
    const nest = module.createNestApplication({ logger: false });
    await expectRefusal(() => nest.init(), 'INVALID_OPTIONS', 'Add SnapshotsModule.forRoot() to the imports');
  });

  it('on a provider that takes no requests', async () => {
    @Injectable()
    @Stage('live')
    class Sitemap {}
    await expectRefusal(
      () => serve({ providers: [Sitemap] }),
      'INVALID_OPTIONS',
      /@Stage on Sitemap .*StageService.run/,
    );
  });

  it('on a listener', async () => {
    @Injectable()
    class Indexer {
      @OnEvent('content.published')
      @Stage('live')
      index() {}
    }
    await expectRefusal(() => serve({ providers: [Indexer] }), 'INVALID_OPTIONS', '@Stage on Indexer.index');
  });
});

describe("defaultStage: 'live'", () => {
  it('holds where no request and no run has given a point', async () => {
    const app = await serve({ options: { defaultStage: 'live' } });
    expect([app.stages.active(), await app.blog.title()]).toEqual(['live', 'public']);
    expect(await app.stages.run('draft', () => app.blog.title())).toBe('DRAFT');
    await expectRefusal(() => app.blog.write('refused'), 'READ_ONLY_STAGE', "run('draft'");
  });

  it('holds for providers that read while the module still starts', async () => {
    const early = {
      provide: 'early',
      inject: [DataSource],
      useFactory: ({ manager }) => manager.findOneBy(Post, { id: 1 }),
    };
    const kept = {
      provide: 'kept',
      inject: [DataSource],
      useFactory: (source) => source.createQueryRunner(),
    };
    const { nest } = await serve({ options: { defaultStage: 'live' }, providers: [early, kept] });
    const runner = nest.get('kept');
    expect(nest.get('early').title).toBe('public');
    await expectRefusal(
      () => runner.manager.update(Post, 1, { title: 'written' }),
      'READ_ONLY_STAGE',
      'Post',
    );
    await runner.release();
  });

  it('gives way to requestStage', async () => {
    const options = { defaultStage: 'live', requestStage: 'draft' } as const;
    expect(await text(await serve({ options, controllers: [UnmarkedController] }), 'unmarked')).toBe('DRAFT');
  });

  it('is refused with any other value', () =>
    expectRefusal(
      () => serve({ options: { defaultStage: 'public' as never } }),
      'INVALID_OPTIONS',
      "'draft' or 'live'",
    ));
});

describe('a listener that is added in a stage', () => {
  it('keeps it when the draft emits, and can be removed', async () => {
    const { stages, events } = await serve({});
    const subject = new Subject<void>();
    const points: unknown[] = [];
    const listener = () => void points.push(stages.active());
    const subscription = await stages.run('live', () => {
      events.on('saved', listener).once('saved', listener).once('never', listener).onAny(listener);
      return subject.subscribe(listener);
    });
    const emit = () => stages.run('draft', () => [events.emit('saved'), subject.next()]);

    await emit();
    events.off('saved', listener).off('never', listener).offAny(listener);
    subscription.unsubscribe();
    await emit();
    expect(points).toEqual(['live', 'live', 'live', 'live']);
    expect([events.listenerCount('never'), subject.observed]).toEqual([0, false]);
  });
});

describe('a listener that is added in the draft', () => {
  const subject = new Subject<void>();
  const points: unknown[] = [];

  @Controller()
  @Stage('draft')
  class EditorsController {
    constructor(private readonly stages: StageService) {}

    @Sse('plain')
    plain() {
      return subject.pipe(
        take(1),
        map(() => ({ data: this.stages.active() })),
      );
    }

    @Sse('intercepted')
    @UseInterceptors({ intercept: (_, next) => next.handle() })
    intercepted() {
      return this.plain();
    }

    @Get('lasting')
    lasting() {
      subject.pipe(take(1)).subscribe(() => points.push(this.stages.active()));
    }
  }

  it.each(['plain', 'intercepted'])('keeps it in a %s stream, when a visitor emits', async (path) => {
    const app = await serve({ controllers: [EditorsController] });
    const events = text(app, path);
    await vi.waitUntil(() => subject.observed);
    await app.stages.run('live', () => subject.next());
    expect(await events).toContain('data: draft');
  });

  it('takes no visitor there, if it outlives its request', async () => {
    const app = await serve({ controllers: [EditorsController] });
    await text(app, 'lasting');
    await app.stages.run('live', () => subject.next());
    expect(points).toEqual(['live']);
  });
});

describe('bind', () => {
  it('keeps the point, and passes on this and the arguments', async () => {
    const { stages, blog } = await serve({});
    async function read(this: { prefix: string }, suffix: string) {
      return this.prefix + (await blog.title()) + suffix;
    }
    const [onLive, inDraft] = [await stages.run('live', () => stages.bind(read)), stages.bind(read)];
    expect(await onLive.call({ prefix: '<' }, '>')).toBe('<public>');
    expect(await stages.run('live', () => inDraft.call({ prefix: '<' }, '>'))).toBe('<DRAFT>');
  });

  it('keeps the author', async () => {
    const app = await serve({});
    const write = await app.authors.run(EDITOR_A, () => app.stages.bind(() => app.blog.write('bound')));
    await app.authors.run(EDITOR_B, write);
    expect((await app.history.revisions(ref(Post, 2))).items[0].author).toEqual(EDITOR_A);
  });

  it('refuses what is no function', async () => {
    const { stages } = await serve({});
    await expectRefusal(() => stages.bind('live' as never), 'INVALID_ARGUMENT', 'bind takes a function');
  });
});
