import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Method } from './handlers.js';

/** Is called in the place of a method, with that method before its arguments. */
type Around<Target, Original> = Original extends (...args: infer Arguments) => infer Result
  ? (this: Target, original: Original, ...args: Arguments) => Result
  : never;

const wrapped = new WeakMap<object, Set<PropertyKey>>();

/** For a part of another package that is not as a hook expects it. Without the hook, a request could read the draft. */
export function misfit(part: string): SnapshotsError {
  return new SnapshotsError(
    'INVALID_OPTIONS',
    `nestjs-snapshots does not know this version of ${part}, so a request could lose its stage. ` +
      'Upgrade nestjs-snapshots and Nest, or go back to the versions that worked.',
  );
}

export function requireMethods<Target extends object>(
  target: Target | undefined,
  names: (keyof Target)[],
  part: string,
): asserts target is Target {
  const missing = names.find((name) => typeof target?.[name] !== 'function');
  if (missing) throw misfit(`${part} (it has no ${String(missing)})`);
}

/** Wraps a method where the object has inherited it from, once for the process. */
export function wrapMethod<Target extends object, Name extends keyof Target>(
  target: Target,
  name: Name,
  part: string,
  around: Around<Target, Target[Name]>,
): void {
  requireMethods(target, [name], part);
  let holder = target;
  while (!Object.hasOwn(holder, name)) holder = Object.getPrototypeOf(holder) as Target;
  const names = wrapped.get(holder) ?? new Set();
  if (names.has(name)) return;
  wrapped.set(holder, names.add(name));
  const original = holder[name];
  holder[name] = function (this: Target, ...args: unknown[]) {
    return (around as Method).call(this, original, ...args);
  } as Target[Name];
}

/** What a package keeps under a symbol that it does not export. */
export function hiddenIn<Value>(holder: object, description: string): Value | undefined {
  const key = Object.getOwnPropertySymbols(holder).find((symbol) => symbol.description === description);
  return key && (holder as Record<symbol, Value>)[key];
}
