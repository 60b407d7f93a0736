import type { Kind, WorkloadName } from '../contestants/index.js';

/** Measured values by the name of the step: milliseconds, or bytes. */
export type Samples = Record<string, number[]>;

export interface Connection {
  url: string;
  /** The contestant has not seen this database before, and may create its tables. */
  firstBoot: boolean;
}

export type Request =
  | { command: 'boot'; kind: Kind; connection: Connection }
  | { command: 'begin'; workload: WorkloadName; amount: number }
  | { command: 'call'; count: number }
  | { command: 'verify' };

export type Reply = { samples: Samples } | { error: string };
