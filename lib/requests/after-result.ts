import { catchError, concatWith, defer, finalize, ignoreElements, isObservable, throwError } from 'rxjs';

/** Calls `end` once a handler's work is done, and before its outcome is passed on. An Observable works until it ends. */
export async function afterResult(handling: Promise<unknown>, end: () => Promise<void>): Promise<unknown> {
  const result = await handling.catch(async (error: unknown) => {
    await end();
    throw error;
  });
  if (!isObservable(result)) return end().then(() => result);

  const ending = defer(end).pipe(ignoreElements());
  return result.pipe(
    catchError((error: unknown) => ending.pipe(concatWith(throwError(() => error)))),
    concatWith(ending),
    finalize(() => void end()),
  );
}
