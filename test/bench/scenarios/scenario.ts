import type { Bench } from '../harness/bench.js';
import type { Row } from '../report/row.js';

export interface Scenario {
  name: string;
  title: string;
  /** Under `--no-peers`, the scenario loses some rows (optional) or does not run (required). */
  peers?: 'optional' | 'required';
  run(bench: Bench): AsyncGenerator<Row>;
}
