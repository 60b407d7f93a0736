import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { SpanStatusCode, trace } from '@opentelemetry/api';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import request from 'supertest';
import { expect, it, onTestFinished } from 'vitest';
import { boot } from '../support/application.js';
import { asAnotherProgram } from '../support/observations.js';
import { heard, publishedPage } from '../support/scenes.js';
import { codeBlocks } from './support/markdown.js';

/** Runs the example of docs/operations.md that imports this package. */
async function runExample(imported: string) {
  const { code } = codeBlocks('docs/operations.md', 'ts').find((block) => block.code.includes(imported));
  // Below the checkout, where imports find node_modules.
  mkdirSync('.build', { recursive: true });
  const folder = mkdtempSync(resolve('.build/example-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'example.ts'), code);
  return import(join(folder, 'example.ts'));
}

it('the Terminus indicator is up, and down with the problems once triggers are off', async () => {
  const { HealthModule } = await runExample('@nestjs/terminus');
  const app = await boot({ imports: [HealthModule] });
  const probe = () => request(app.nest.getHttpServer()).get('/health');
  expect(await probe()).toMatchObject({ status: 200, body: { info: { content: { status: 'up' } } } });

  await asAnotherProgram(app.url, (client) => client.query('ALTER TABLE page DISABLE TRIGGER USER'));
  expect(await probe()).toMatchObject({
    status: 503,
    body: { error: { content: { status: 'down', problems: [{ kind: 'triggers' }] } } },
  });

  await app.dataSource.destroy();
  expect(await probe()).toMatchObject({ status: 503, body: { error: { content: { status: 'down' } } } });
});

it('the tracing channels make a span for each call', async () => {
  const app = await boot();
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }),
  );
  await runExample('@opentelemetry/api');

  const { page } = await publishedPage(app);
  heard(app, 'content.unpublishing', ({ refuse }) => refuse('Not now.'));
  await expect(app.publishing.unpublish(page)).rejects.toThrow('Not now.');

  expect(
    exporter.getFinishedSpans().map(({ name, attributes, status }) => [name, attributes, status.code]),
  ).toEqual([
    ['snapshot', { event: 'contentAction.publish' }, SpanStatusCode.UNSET],
    ['publish', { action: 'publish', dryRun: false }, SpanStatusCode.UNSET],
    ['publish', { action: 'unpublish', dryRun: false }, SpanStatusCode.ERROR],
  ]);
});
