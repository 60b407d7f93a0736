import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { startPostgres } from './database/embedded-postgres.js';

// The embedded server stops when this process ends.
const url = process.env.DATABASE_URL || (await startPostgres({ dataDir: '.data/postgres' })).url;

const app = await NestFactory.create(AppModule.on(url), { logger: ['error', 'warn'] });
app.enableShutdownHooks();
await app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
// Boot is quiet, so that the addresses stand out. From here the sample's own log lines show.
app.useLogger(['error', 'warn', 'log']);

const base = await app.getUrl();
console.log(`
  Public site    ${base}/
  Releases       ${base}/v/1.0.0 and ${base}/v/1.1.0
  GraphQL        ${base}/graphql, by POST
  Editing forms  ${base}/edit
  History page   ${base}/history
  Editing API    ${base}/api/pages, with the header X-Editor: writer, editor or chief

  The sign-in is for demonstration. The data is in ${process.env.DATABASE_URL ? 'DATABASE_URL' : '.data/'}.
`);
