import type { ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';

export type OverlayPoint = { batch: string | number } | { preview: string };

/** Finds what a batch or a preview lays over live. Implemented with the batches. */
export abstract class OverlayPoints {
  /** For the application's own queries. It writes nothing. */
  abstract forStage(point: OverlayPoint, options: ManagerOption): Promise<Pin>;

  /** For one call of the module's own, such as a diff. */
  abstract forCall(point: OverlayPoint, options: ManagerOption): Promise<Pin>;
}
