import 'reflect-metadata';
import assert from 'node:assert/strict';
import type { Application } from '../contestants/application.js';
import { contestants } from '../contestants/index.js';
import type { Workload } from '../workloads/workload.js';
import { Meter } from './meter.js';
import type { Reply, Request } from './protocol.js';

let application: Application | undefined;
let workload: Workload | undefined;
let calls = 0;

async function obey(request: Request, meter: Meter): Promise<void> {
  if (request.command === 'boot') {
    const { boot } = await contestants[request.kind]();
    application = await meter.timeWithHeap('boot', () => boot(request.connection));
    return;
  }
  assert(application, 'The contestant has not booted.');

  if (request.command === 'begin') {
    const begin = application.workloads[request.workload];
    assert(begin, `This contestant has no workload named ${request.workload}.`);
    workload = await begin(request.amount);
    calls = 0;
    return;
  }
  const current = workload;
  assert(current, 'No workload has begun.');

  if (request.command === 'verify') {
    await current.verify?.(meter);
    return;
  }
  const turn = async () => {
    for (let left = request.count; left > 0; left--) await current.call(meter, calls++);
  };
  await (application.around ? application.around(turn) : turn());
}

process.on('message', (request: Request) => {
  const meter = new Meter();
  const reply = (message: Reply) => process.send?.(message);
  obey(request, meter).then(
    () => reply({ samples: meter.samples }),
    (error: unknown) => reply({ error: (error as Error).stack ?? String(error) }),
  );
});
process.on('disconnect', () => process.exit());
