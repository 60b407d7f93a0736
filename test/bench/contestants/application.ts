import type { Workload } from '../workloads/workload.js';
import type { WorkloadName } from './index.js';

export type Workloads = Partial<Record<WorkloadName, (amount: number) => Workload | Promise<Workload>>>;

/** A booted contestant, as its own process sees it. */
export interface Application {
  workloads: Workloads;
  /** The context in which each turn runs. */
  around?(turn: () => Promise<void>): Promise<void>;
}
