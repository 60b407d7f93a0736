import { type ChildProcess, fork } from 'node:child_process';
import type { Kind, WorkloadName } from '../contestants/index.js';
import type { Connection, Reply, Request, Samples } from './protocol.js';

/**
 * One application in a process of its own, where it also takes its times. In a shared process the
 * bare run would pay for the others' garbage and for their AsyncLocalStorage hooks.
 */
export class Contestant {
  private readonly child: ChildProcess;
  private readonly exited: Promise<string>;

  constructor(private readonly kind: Kind) {
    this.child = fork(new URL('worker.js', import.meta.url), {
      execArgv: [...process.execArgv, '--expose-gc'],
      env: { ...process.env, NODE_ENV: 'production' },
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.exited = new Promise((resolve) => {
      this.child.once('exit', (code, signal) => resolve(signal ?? `code ${code}`));
    });
  }

  boot(connection: Connection): Promise<Samples> {
    return this.ask({ command: 'boot', kind: this.kind, connection });
  }

  /** Sets a workload up. `amount` is the workload's one parameter, where it has one. */
  async begin(workload: WorkloadName, amount = 0): Promise<this> {
    await this.ask({ command: 'begin', workload, amount });
    return this;
  }

  call(count: number): Promise<Samples> {
    return this.ask({ command: 'call', count });
  }

  verify(): Promise<Samples> {
    return this.ask({ command: 'verify' });
  }

  /** Runs a workload with no rival and no warm-up, for measures other than time. */
  async solo(workload: WorkloadName, count: number): Promise<Samples> {
    await this.begin(workload);
    return { ...(await this.call(count)), ...(await this.verify()) };
  }

  async stop(): Promise<void> {
    if (this.child.connected) this.child.disconnect();
    await this.exited;
  }

  private async ask(request: Request): Promise<Samples> {
    const reply = await new Promise<Reply>((resolve, reject) => {
      this.child.once('message', resolve);
      this.child.send(request, (error) => error && reject(error));
      void this.exited.then((cause) => resolve({ error: `its process ended with ${cause}` }));
    });
    if ('error' in reply) throw new Error(`Contestant ${this.kind}: ${reply.error}`);
    return reply.samples;
  }
}
