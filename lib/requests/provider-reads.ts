import { nameOfPoint, type ScopeValues } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/**
 * Nest creates a request-scoped provider once for a GraphQL request, at the point of the first field that needs it.
 * What the provider reads as it is created is wrong for a field at another point, so that field is refused.
 */
export class ProviderReads {
  private readonly pointsByRequest = new WeakMap<object, Set<string>>();

  /** `work` creates a field's providers in the scope that it is given, and then resolves the field in `values`. */
  async watch(
    request: object,
    values: ScopeValues,
    work: (watched: ScopeValues) => unknown,
  ): Promise<unknown> {
    const points = this.pointsByRequest.get(request) ?? new Set();
    this.pointsByRequest.set(request, points);
    const own = nameOfPoint(values.stage);
    const check = (): void => {
      if (points.size > (points.has(own) ? 1 : 0)) throw readAtAnotherPoint();
    };
    const watched = new Proxy(values, {
      get(target, key: keyof ScopeValues) {
        if (key === 'stage') points.add(own);
        return target[key];
      },
    });

    check();
    const result = await work(watched);
    // Root fields run side by side, and a provider may start a query without waiting for it.
    check();
    return result;
  }
}

function readAtAnotherPoint(): SnapshotsError {
  return new SnapshotsError(
    'INVALID_OPTIONS',
    'A request-scoped provider ran a query as it was created, for a field of this request that reads another point. ' +
      'Ask for the two fields in separate requests, or move the query into a method of the provider.',
  );
}
