// The hooks wait only for what is really pending. See async-context.ts for what a wait costs.

export type Soon<Value> = Value | Promise<Value>;

export function whenReady<Value, Result>(
  value: Soon<Value>,
  next: (value: Value) => Soon<Result>,
): Soon<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** For what a function of the application's returns, which may be another library's promise. */
export function asSoon<Value>(value: Value | PromiseLike<Value>): Soon<Value> {
  const isPending = typeof (value as Partial<PromiseLike<Value>> | undefined)?.then === 'function';
  return isPending ? Promise.resolve(value) : (value as Value);
}

/** Hands an error to `recover`, whether the work throws it or rejects with it. */
export function orElse<Value>(
  work: () => Soon<Value>,
  recover: (error: unknown) => Soon<Value>,
): Soon<Value> {
  try {
    const value = work();
    return value instanceof Promise ? value.catch(recover) : value;
  } catch (error) {
    return recover(error);
  }
}
