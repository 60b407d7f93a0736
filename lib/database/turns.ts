import { endsWithin } from './ends-within.js';

const POLL_MS = 1000;

/** Lets work run one at a time, in the order of its arrival. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = this.last.then(work);
    // The result is dropped, so that the queue keeps neither it nor an error.
    this.last = done.then(nothing, nothing);
    return done;
  }

  /** The turn ends with the work, or once that is found to be held up. */
  async takeUntilHeldUp<Result>(
    work: () => Promise<Result>,
    isHeldUp: () => Promise<boolean>,
  ): Promise<Result> {
    let result: Promise<Result>;
    await this.take(async () => {
      result = work();
      const ended = Promise.allSettled([result]).then(() => true);
      let isOver = false;
      while (!isOver)
        isOver = (await endsWithin(POLL_MS, ended)) || (await Promise.race([ended, isHeldUp()]));
    });
    return result!;
  }
}

function nothing(): void {}
