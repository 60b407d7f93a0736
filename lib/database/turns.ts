/** Lets work run one at a time, in the order of its arrival. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = this.last.then(work);
    // The result is dropped, so that the queue keeps neither it nor an error.
    this.last = done.then(nothing, nothing);
    return done;
  }
}

function nothing(): void {}
