/** Whether a value is a class with a method of this name. */
export function hasMethod(candidate: unknown, name: string): boolean {
  return (
    typeof candidate === 'function' &&
    typeof (candidate.prototype as Record<string, unknown> | undefined)?.[name] === 'function'
  );
}
