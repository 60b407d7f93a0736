// No promise tells who awaits it, but V8's async stack traces do. They follow `await`, `then` and `Promise.all`. They end
// at a callback, as in a DataLoader or an Observable, and at a promise that two parties await.

/** As a method, it keeps its name in a minified bundle. */
const frames = {
  async awaitedByTransaction<Result>(this: void, work: () => Result): Promise<Awaited<Result>> {
    return await work();
  },
};

/** Runs work that a transaction cannot end without. */
export const { awaitedByTransaction } = frames;

/** Whether such work is seen to await the caller. If not, it still may. */
export async function isSeenAwaited(): Promise<boolean> {
  // Only a function that has been resumed has an async stack.
  await Promise.resolve();
  const settings = { stackTraceLimit: Infinity, prepareStackTrace: hasFrame };
  const before = Object.keys(settings).map((name) => [name, Reflect.get(Error, name)] as const);
  for (const [name, value] of Object.entries(settings)) Reflect.set(Error, name, value);
  const answer: unknown = new Error().stack;
  for (const [name, value] of before) Reflect.set(Error, name, value);
  return answer === true;
}

function hasFrame(_: Error, sites: NodeJS.CallSite[]): boolean {
  return sites.some((site) => site.getFunctionName() === awaitedByTransaction.name);
}
