import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
import { AggregationTemporality, MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import request from 'supertest';
import { DataSource, EntityManager } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { boot, statementsOf } from '../support/application.js';
import { draftPage, heard, newImage } from '../support/scenes.js';
import { Image, SITE } from '../support/site.js';

class Reader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

const spans = new InMemorySpanExporter();
const metrics = new Reader({ aggregationTemporalitySelector: () => AggregationTemporality.DELTA });
const tracers = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] });
const tracer = tracers.getTracer('test');
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

const instrumentation = new PgInstrumentation();
instrumentation.setTracerProvider(tracers);
instrumentation.setMeterProvider(new MeterProvider({ readers: [metrics] }));
// It patches the driver as that is required.
createRequire(import.meta.url)('pg');

const ANNA = { type: 'User', id: 'anna@example.com', name: 'Anna Example' };
const WHY = { context: { reason: 'asked by ben@example.com' } };

/** What is recorded of the statements that `work` sends. The module's look-ups of names are left out. */
async function recorded(work: () => Promise<unknown>) {
  spans.reset();
  await metrics.collect();
  const parent = tracer.startSpan('work');
  await context.with(trace.setSpan(context.active(), parent), work);
  const statements = spans
    .getFinishedSpans()
    .filter(
      ({ name, attributes }) => /^pg.query/.test(name) && !/describe/.test(`${attributes['db.query.text']}`),
    );
  const labels = (await metrics.collect()).resourceMetrics.scopeMetrics
    .flatMap((scope) => scope.metrics)
    .flatMap(({ dataPoints }) =>
      dataPoints.flatMap(({ attributes }) => attributes['db.operation.name'] ?? []),
    );
  return {
    names: statements.map(({ name }) => name),
    labels: labels.sort(),
    areChildren: statements.every((span) => span.parentSpanContext?.spanId === parent.spanContext().spanId),
    personal: JSON.stringify(statements.map(({ attributes }) => attributes)).match(/example/gi),
  };
}

async function read(manager: EntityManager) {
  await manager.find(Image);
  await manager.query('WITH all_images AS (SELECT * FROM image) SELECT count(*) FROM all_images');
  await manager.query('\n  SELECT\n    md5(caption)\n  FROM image\n');
}

async function write(manager: EntityManager) {
  const { id } = await manager.save(Image, { caption: 'new' });
  await manager.update(Image, id, { caption: 'changed' });
  await manager
    .createQueryBuilder()
    .update(Image)
    .set({ caption: 'a' })
    .where({ id })
    .comment('why')
    .execute();
  await manager.query(`\n  update\n    image\n  set caption = 'b' where id = $1`, [id]);
  await manager.query(`MERGE INTO image USING (SELECT 1) one ON id = $1 WHEN MATCHED THEN DO NOTHING`, [id]);
  await manager.query('DO $$ BEGIN END $$');
  await manager.query('BEGIN; SELECT 1; COMMIT;');
  await manager.delete(Image, id);
  await read(manager);
}

describe.each([false, true])(
  'with addSqlCommenterCommentToQueries: %s',
  (addSqlCommenterCommentToQueries) => {
    it('spans and metrics have the names that they have without the module, and nothing personal', async () => {
      instrumentation.setConfig({ addSqlCommenterCommentToQueries });
      const app = await boot();
      const alone = await new DataSource({ type: 'postgres', url: app.url, entities: SITE }).initialize();
      onTestFinished(() => alone.destroy());

      const writes = await recorded(() => write(alone.manager));
      expect(writes).toMatchObject({
        labels: expect.arrayContaining(['INSERT', 'UPDATE', 'COMMIT']),
        areChildren: true,
      });
      expect(await recorded(() => app.authors.run(ANNA, () => write(app.manager), WHY))).toEqual(writes);
      await app.stages.writeLive(async () => {
        // The first write also checks that the capture is on.
        await app.manager.delete(Image, 0);
        expect(await recorded(() => write(app.manager))).toEqual(writes);
      });

      const { items } = await app.history.log({ author: ANNA });
      expect(items.map(({ action }) => action).sort()).toEqual([
        'CREATED',
        'DELETED',
        'MODIFIED',
        'MODIFIED',
        'MODIFIED',
      ]);

      const reads = await recorded(() => read(alone.manager));
      const readLive = () => app.stages.run('live', () => read(app.manager));
      expect(await recorded(() => app.authors.run(ANNA, readLive))).toEqual(reads);
    });
  },
);

it("keeps the author and the context out of TypeORM's log and its errors", async () => {
  const app = await boot();
  const statements = await statementsOf(app, () => app.authors.run(ANNA, () => newImage(app, 'new'), WHY));
  const failing = app.authors.run(ANNA, () => app.sql('INSERT INTO image (caption) VALUES (NULL)'), WHY);
  const error = await failing.catch((thrown) => thrown);
  expect(error.query).toContain('INTO image');
  expect(JSON.stringify([statements, error])).not.toMatch(/example/i);
});

it('keeps the active span of a request in its guard, its handler and the listeners of its publish', async () => {
  const seen = [];
  const look = () => seen.push((trace.getActiveSpan() as unknown as { name: string })?.name);
  @Controller()
  @UseGuards({ canActivate: look })
  class Pages {
    @Get(':name')
    async publish() {
      look();
      await app.publishing.publish(page);
    }
  }
  const traced = (incoming, _, next) => tracer.startActiveSpan(incoming.url, () => next());
  const app = await boot({
    controllers: [Pages],
    options: { requestStage: () => sleep(1, 'draft' as const), author: () => sleep(1, ANNA) },
    prepare: (nest) => nest.use(traced),
  });
  const { page } = await draftPage(app);
  heard(app, 'content.published', look);

  await request(app.nest.getHttpServer()).get('/first').expect(200);
  expect(seen).toEqual(['/first', '/first', '/first']);
});
