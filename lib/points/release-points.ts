import type { ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';

/** A release that a request chose, with what the application lets requests choose. */
export interface RequestedRelease {
  release: string;
  served?: { draft: boolean; unreleased: boolean };
}

/** Finds where a release reads. Implemented with the releases. */
export abstract class ReleasePoints {
  abstract pin(point: RequestedRelease, options: ManagerOption): Promise<Pin>;
}
