import { EventEmitterModule } from '@nestjs/event-emitter';
import { Test } from '@nestjs/testing';
import { onTestFinished } from 'vitest';
import type { Setup } from '../../support/application.js';

/** The application of a setup without the module and without a database, on loopback, until the running test ends. */
export async function serveAlone({ imports = [], providers, controllers, adapter, prepare }: Setup) {
  const builder = Test.createTestingModule({
    imports: [EventEmitterModule.forRoot(), ...imports],
    providers,
    controllers,
  });
  const module = await builder.compile();
  const nest = adapter
    ? module.createNestApplication(adapter as never, { logger: false })
    : module.createNestApplication({ logger: false });
  await prepare?.(nest);
  await nest.listen(0, '127.0.0.1');
  onTestFinished(() => nest.close());
  return { nest, origin: await nest.getUrl() };
}
