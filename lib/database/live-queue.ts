import { endsWithin } from './ends-within.js';
import { Turns } from './turns.js';

const PATIENCE_MS = 1000;

/** The calls of one instance that will take the lock on live. They wait here, where they hold no connection. */
export class LiveQueue {
  private readonly turns = new Turns();

  /**
   * The turn ends with the work, or once the work is found waiting for something other than live, such as an editor's
   * row. That editor may be in the queue, and the other calls have no reason to wait for them.
   */
  async take<Result>(work: () => Promise<Result>, isHeldUp: () => Promise<boolean>): Promise<Result> {
    let result: Promise<Result>;
    await this.turns.take(async () => {
      result = work();
      const ended = Promise.allSettled([result]).then(() => true);
      let isOver = false;
      while (!isOver)
        isOver = (await endsWithin(PATIENCE_MS, ended)) || (await Promise.race([ended, isHeldUp()]));
    });
    return result!;
  }

  /** Waits for the calls that have arrived so far. */
  pass(): Promise<void> {
    return this.turns.take(() => Promise.resolve());
  }
}
