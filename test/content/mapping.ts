import type { Setup } from '../support/application.js';

/** One way to map content, with the little that the shared journey must know of it. */
export interface Mapping {
  name: string;
  setup: Setup;
  /** Saves a graph, and returns its root and the record to edit. */
  seed(manager): Promise<{ root: object; leaf: object }>;
  /** The entity of the root and of the leaf, where the instance does not say. */
  targets?: [root: unknown, leaf: unknown];
  /** The root's owned relations, as `find` takes them. */
  relations: object;
  /** Sets the owned records that TypeORM knows no relation for. */
  complete?(manager, root): Promise<void>;
  /** Merged into the leaf and saved. Defaults to a new `name`. */
  edit?: object;
  /** The types of the leaf and its owners, sorted. */
  owners: string[];
  /** A further read that must follow the point. */
  read?(manager, root): Promise<unknown>;
}

/** Saves a new instance. */
export function make(manager, entity, values: object = {}) {
  return manager.save(entity, manager.create(entity, values));
}
