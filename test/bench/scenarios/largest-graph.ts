import type { Bench } from '../harness/bench.js';
import { graphOf, type Shape } from '../site/shape.js';

const GRAPH_LIMIT = 1_000_000;

/** The package refuses a larger graph by default, so a scale above 1 leaves this one as it is. */
export function largestGraph(bench: Bench): Shape {
  return graphOf(Math.min(bench.scaled(GRAPH_LIMIT), GRAPH_LIMIT));
}
