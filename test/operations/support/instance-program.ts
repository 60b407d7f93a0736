// An application in a process of its own. It boots, then runs the calls that its parent sends.
import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { TypeOrmModule } from '@nestjs/typeorm';
import * as snapshots from 'nestjs-snapshots';
import { EntityManager } from 'typeorm';
import { SITE } from '../../support/site.js';
import { Folder } from './folder.js';
import { keepMirror } from './mirror.js';
import { listen, runStep } from './soak-steps.js';

const { url, name, model, options, mirrors, soaks, poolSize } = JSON.parse(process.argv[2]);
const entities = model === 'folders' ? [Folder] : SITE;

process.on('disconnect', () => process.exit());

const nest = await NestFactory.createApplicationContext(
  {
    module: class InstanceModule {},
    imports: [
      TypeOrmModule.forRoot({
        type: 'postgres',
        url,
        entities,
        applicationName: name,
        retryAttempts: 0,
        poolSize,
      }),
      ...(soaks ? [EventEmitterModule.forRoot()] : []),
      snapshots.SnapshotsModule.forRoot(options),
    ],
  },
  // A subscriber logs each failure while the database is down.
  { logger: mirrors ? false : ['error'] },
);
if (mirrors) await keepMirror(nest.get(snapshots.ChangeFeed), nest.get(EntityManager));
if (soaks) listen(nest, poolSize);

process.on('message', async ({ id, service, method, args }) => {
  const revive = (arg) =>
    arg?.record
      ? snapshots.ref(
          entities.find((e) => e.name === arg.record),
          arg.id,
        )
      : arg;
  try {
    const answer =
      service === 'soak'
        ? runStep(nest, method, args[0], args[1])
        : nest.get(snapshots[service])[method](...args.map(revive));
    process.send({ id, result: await answer });
  } catch (error) {
    process.send({ id, error: { code: error.code, message: error.message } });
  }
});
process.send({ id: 0 });
