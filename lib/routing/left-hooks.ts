import type { DataSource } from 'typeorm';

// A job may go on reading after its application has shut down, for as long as the data source is open. So the hooks
// stay, until the data source is connected again or another application takes it.

const removals = new WeakMap<DataSource, () => void>();

export function leaveHooks(dataSource: DataSource, remove: () => void): void {
  removals.set(dataSource, remove);
}

export function removeLeftHooks(dataSource: DataSource): void {
  removals.get(dataSource)?.();
  removals.delete(dataSource);
}
