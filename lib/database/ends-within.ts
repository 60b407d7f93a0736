/** Waits for the work, but no longer than this, and tells whether it has ended. It fails if the work does. */
export async function endsWithin(milliseconds: number, work: Promise<unknown> | undefined): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const givenUp = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, milliseconds, false)));
  const ended = Promise.resolve(work).then(() => true);
  return Promise.race([ended, givenUp]).finally(() => clearTimeout(timer));
}
