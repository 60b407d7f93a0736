import { GCProfiler, getHeapStatistics } from 'node:v8';
import type { Samples } from './protocol.js';

/** Collects samples in a contestant's process. What runs outside its callbacks is not measured. */
export class Meter {
  readonly samples: Samples = {};

  record(step: string, value: number): void {
    (this.samples[step] ??= []).push(value);
  }

  async time<Result>(step: string, work: () => Promise<Result>): Promise<Result> {
    const start = performance.now();
    const result = await work();
    this.record(step, performance.now() - start);
    return result;
  }

  /**
   * Also records `<step> heap`, the most that the whole process held, garbage included. The heap
   * only shrinks in a collection, so its size before each one gives peaks that a timer would miss.
   */
  async timeWithHeap<Result>(step: string, work: () => Promise<Result>): Promise<Result> {
    globalThis.gc?.();
    const profiler = new GCProfiler();
    profiler.start();
    const result = await this.time(step, work);
    const peak = profiler
      .stop()
      .statistics.reduce(
        (most, { beforeGC }) => Math.max(most, beforeGC.heapStatistics.usedHeapSize),
        getHeapStatistics().used_heap_size,
      );
    this.record(`${step} heap`, peak);
    return result;
  }
}
