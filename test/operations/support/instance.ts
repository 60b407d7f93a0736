import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { SnapshotsOptions } from 'nestjs-snapshots';
import { inject } from 'vitest';

interface InstanceSetup {
  model?: 'site' | 'folders';
  options?: SnapshotsOptions;
  heapMegabytes?: number;
  /** Subscribes to the feed, as mirror.ts does. */
  mirrors?: boolean;
  /** Has the listeners of soak-steps.ts. A call to the service `soak` runs one of its steps. */
  soaks?: boolean;
  poolSize?: number;
  /** Another build of instance-program.ts. */
  program?: string;
}

export type Instance = ReturnType<typeof startInstance>;

/** Stands for `ref(entity, id)` among the arguments of a call. */
export const record = (entity: { name: string }, id: number) => ({ record: entity.name, id });

/** Starts instance-program.ts on a database whose tables exist. The caller kills it. */
export function startInstance(url: string, { heapMegabytes, program, ...setup }: InstanceSetup = {}) {
  const name = `instance ${randomUUID()}`;
  const child = fork(program ?? inject('instanceProgram'), [JSON.stringify({ url, name, ...setup })], {
    execArgv: heapMegabytes ? [`--max-old-space-size=${heapMegabytes}`] : [],
    serialization: 'advanced',
  });
  const exited = once(child, 'exit');
  const waiting = new Map<number, (reply) => void>();
  child.on('message', (reply: { id: number }) => waiting.get(reply.id)(reply));

  async function replyTo(id: number): Promise<any> {
    const { result, error } = await Promise.race([
      new Promise<any>((resolve) => waiting.set(id, resolve)),
      exited.then(([code, signal]) => ({ error: { message: `The instance ended with ${signal ?? code}.` } })),
    ]);
    if (error) throw Object.assign(new Error(error.message), error);
    return result;
  }

  const ready = replyTo(0);
  return {
    /** Its `application_name` in the database. */
    name,
    ready,
    async call(service: string, method: string, ...args: unknown[]) {
      await ready;
      const id = waiting.size;
      child.send({ id, service, method, args });
      return replyTo(id);
    },
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
