import type { Meter } from '../harness/meter.js';

/** Work that a contestant repeats. It throws unless the work really happened. */
export interface Workload {
  /** One call, numbered from 0: prepares, measures, and checks what can be checked at once. */
  call(meter: Meter, index: number): Promise<void>;
  /** Checks what is cheaper to check after the last call. */
  verify?(meter: Meter): Promise<void>;
}
